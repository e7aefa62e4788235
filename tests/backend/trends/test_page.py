"""The Trends page, as its menus lead through it."""

from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

from forewarn_dashboard.trends import state_of_things
from tests.support import diseases, pages
from tests.support.calls import bearer
from tests.support.work import work

COUNTS = diseases.counts(days=38).assign(visits=lambda frame: frame["count"] + 100)


def trends(api, query="", **headers):
    return pages.shown(api, "/trends", f"?dataset=ed&{query}", **headers)


def choose(api, page, label, text):
    """The page that an option of a menu leads to."""
    natives = (each["props"] for each in pages.every(page, "Native"))
    [menu] = (n for n in natives if n["attributes"].get("aria-label") == label)
    [option] = (o for o in menu["children"] if pages.text(o) == text)
    return pages.shown(api, "/trends", f"?{urlsplit(option['props']['value']).query}")


def test_chosen_areas_are_compared_and_named_by_what_tells_them_apart(api):
    diseases.create(api, COUNTS)
    page = trends(api, "stream=flu&area=West&layout=together&sort=name")
    page = choose(api, page, "Compare with", "Clinic E")
    assert [row[0] for row in pages.rows(page)] == ["Clinic E", "West"]
    own = COUNTS.query("stream == 'flu' and location == 'E'").groupby("time")["count"].sum()
    assert pages.traces(page, "Clinic E")[0]["y"] == own.tolist()
    [graph] = pages.every(page, "Graph")
    assert graph["props"]["figure"]["layout"]["title"]["text"] == "flu"  # for a saved picture


def test_another_stream_drops_a_stratum_or_measure_that_it_lacks(api):
    diseases.create(api, COUNTS.query("stream == 'flu'"), denominator="visits")
    rare = COUNTS.query("stream == 'pertussis' and age == '0-4'")
    diseases.push(api, rare.assign(visits=None))
    page = trends(api, "stream=flu&stratum=65%2B&measure=percent")
    [drawn] = pages.traces(choose(api, page, "Stream", "pertussis"), "Observed")
    assert drawn["y"] == rare.groupby("time")["count"].sum().tolist()


def test_a_location_with_no_counts_is_said_so_and_leaves_the_rest_as_percents(api):
    blank = COUNTS.astype({"count": "Int64"})
    blank.loc[blank["location"] == "F", "count"] = None
    diseases.create(api, blank, denominator="visits")
    page = trends(api, "stream=flu&area=E%0AF&sort=name")
    assert pages.rows(page)[0][2].endswith("%")
    assert len(pages.every(page, "Graph")) == 1
    assert "There are no counts in this span." in pages.text(page)


def test_the_span_changes_what_is_drawn_and_saved_but_not_the_direction(api):
    # It swings by half from week to week, but for three weeks before its last.
    counts = np.repeat([*[100, 150] * 5, 100, 100, 100, 130], 7)
    days = pd.date_range("2024-01-01", periods=len(counts))
    api.put("/datasets/ed", json={"cadence": "day"})
    diseases.push(api, pd.DataFrame({"time": days, "A": counts}))
    short, long = trends(api, "span=4w"), trends(api, "span=all")
    assert pages.rows(short) == pages.rows(long) == [["ed", "Steady", "130", "", "+30%"]]
    assert pages.traces(short, "Observed")[0]["y"] == counts[-28:].tolist()
    assert len(pages.downloaded(api, "series.csv", dataset="ed", span="4w")) == 28


def test_only_the_last_week_is_partial_and_its_usual_range_draws_no_fall(api):
    diseases.create(api, COUNTS)
    work()
    api.post("/datasets/ed/notes", json={"day": "2025-01-01", "text": "Long after"})
    page = trends(api, "stream=flu&cadence=week&span=4w")
    assert pages.traces(page, "Incomplete")[0]["x"] == ["2024-02-05 00:00"]
    *_, whole, partial = pages.traces(page, "Baseline")[0]["y"]
    assert (whole, partial) == (pytest.approx(7 * 180, rel=0.1), None)
    assert not pages.traces(page, "Note")


def test_no_line_falls_to_a_sum_that_lacks_counts(api):
    api.put("/datasets/ed", json={"cadence": "day"})
    days = pd.date_range("2024-01-01", periods=3)
    diseases.push(api, pd.DataFrame({"time": days, "A": 20, "B": pd.array([30, 30, None])}))
    page = trends(api)
    assert pages.traces(page, "Observed")[0]["y"] == [50, 50, None]
    assert pages.traces(page, "Incomplete")[0]["y"] == [20]


def test_a_viewer_is_told_what_the_mask_hides(api):
    api.put("/datasets/ed", json={"cadence": "day", "mask_below": 5})
    diseases.push(api, pd.DataFrame({"time": pd.date_range("2024-01-01", periods=15), "A": 2}))
    viewer = bearer(api, "viewer")
    assert pages.rows(trends(api, **viewer))[0][2] == "1 to 4"
    [ring] = pages.traces(trends(api, "cadence=week", **viewer), "Incomplete")
    assert (ring["x"], ring["y"]) == (["2024-01-15 00:00"], [2.5])
    assert "hold a masked count" in pages.text(trends(api, "view=seasons", **viewer))


def test_today_names_a_dataset_that_it_leaves_out(api, monkeypatch):
    diseases.create(api, COUNTS.head(12))
    monkeypatch.setattr(state_of_things, "MOST_CELLS_AT_ONCE", 100)
    assert "Too large to sum up here: ed" in pages.text(pages.shown(api, "/"))
