import io

import numpy as np
import pandas as pd
import pytest

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import transaction
from forewarn_backend.counts import store
from forewarn_backend.datasets import service as datasets
from forewarn_backend.trends import reading
from forewarn_backend.trends.schemas import SeriesOut
from tests.support import diseases, pages
from tests.support.calls import bearer
from tests.support.work import work

COUNTS = diseases.counts(days=38).assign(visits=lambda frame: frame["count"] + 100)
PLACES = diseases.CLINICS.assign(population=50_000)
WITH_AREAS = COUNTS.merge(PLACES[["id", "parent"]], left_on="location", right_on="id")


@pytest.fixture
def ed(api):
    diseases.create(api, COUNTS, places=PLACES, denominator="visits")
    return api


def series(api, headers=None, **query):
    answer = api.get("/datasets/ed/series", params=query | {"format": "csv"}, headers=headers)
    return pd.read_csv(io.StringIO(answer.raise_for_status().text))


def test_with_no_parameters_it_gives_each_streams_total_and_baseline(ed):
    work()
    found = ed.get("/datasets/ed/series").json()["series"]
    assert [(line["stream"], line["area"]) for line in found] == [
        ("flu", None),
        ("pertussis", None),
    ]
    last = pd.DataFrame(found[0]["points"]).iloc[-1]
    flu = COUNTS.query("stream == 'flu' and time >= @last['time']")
    assert last["count"] == flu["count"].sum()
    assert last["percent"] == pytest.approx(100 * last["count"] / flu["visits"].sum(), abs=1e-4)
    assert last["per_100_000"] == pytest.approx(last["count"] / 3, abs=1e-4)
    assert last["lower"] < last["baseline"] == pytest.approx(180, rel=0.1)
    # Six clinics expect about 2 between them, so 12 is not usual, and none is.
    rare = pd.DataFrame(found[1]["points"]).dropna(subset="upper")
    assert rare["lower"].median() < 0.5 < 4 < rare["upper"].median() < 9


def test_weeks_by_area_and_stratum_equal_those_of_pandas(ed):
    found = series(ed, by=["area", "stratum"], cadence="week")
    weeks = WITH_AREAS["time"].dt.to_period("W").dt.start_time.astype(str)
    wanted = WITH_AREAS.groupby(["stream", "age", "parent", weeks])[["count", "visits"]].sum()
    np.testing.assert_equal(found[["count", "denominator"]].to_numpy(), wanted.to_numpy())
    assert set(found.query("unfinished")["time"]) == {"2024-02-05"}


def test_a_blank_count_or_a_stream_that_has_stopped_marks_its_sum(ed):
    plain = COUNTS.query("stream == 'flu' and time >= '2024-02-05' and location < 'E'")
    diseases.push(ed, plain.assign(count=None, visits=None))
    found = series(ed, stream="flu")
    assert found["missing"].tolist() == [0] * 35 + [4] * 3
    diseases.push(ed, COUNTS.tail(1).assign(time="2024-02-08"))
    assert np.isnan(series(ed, stream="flu")["count"].iloc[-1])


def test_a_viewer_gets_ranges_and_no_strata_and_an_area_only_its_own(ed):
    ed.put("/datasets/ed", json={"cadence": "day", "mask_below": 5}).raise_for_status()
    viewer = bearer(ed, "viewer")
    rare = series(ed, viewer, stream="pertussis")
    assert set(rare["count"].dropna()) == set(rare["percent"].dropna()) <= {0}
    assert rare["count_between"].notna().sum() > 20
    assert ed.get("/datasets/ed/series?by=stratum", headers=viewer).status_code == 403

    made = ed.post("/keys", json={"name": "east", "role": "officer", "areas": ["East"]}).json()
    east = {"Authorization": f"Bearer {made['key']}"}
    assert series(ed, east)["count"].sum() == WITH_AREAS.query("parent == 'East'")["count"].sum()
    assert ed.get("/datasets/ed/series?area=West", headers=east).status_code == 422


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("cadence=hour", "cannot be given by hour"),
        ("stream=flew", 'no stream "flew"'),
        ("stratum=90", 'The strata are "0-4"'),
        ("monitor=other", 'no monitor "other"'),
    ],
)
def test_what_is_not_there_is_refused_by_name(api, query, cause):
    diseases.create(api, COUNTS.head(12))
    assert cause in api.get(f"/datasets/ed/series?{query}").json()["detail"]


def test_a_note_is_marked_on_the_chart_as_text(ed):
    note = ed.post(
        "/datasets/ed/notes", json={"day": "2024-01-20", "text": "<b>Schools</b>"}
    ).json()
    [marks, _] = pages.traces(pages.shown(ed, "/trends", "?dataset=ed"), "Note")
    assert (marks["x"], marks["text"]) == (["2024-01-20 00:00"], ["&lt;b&gt;Schools&lt;/b&gt;"])
    assert ed.delete(f"/datasets/ed/notes/{note['id']}").status_code == 204
    assert not pages.traces(pages.shown(ed, "/trends", "?dataset=ed"), "Note")


def test_a_week_with_a_masked_denominator_has_no_percent(api):
    api.put(
        "/datasets/ed",
        json={
            "cadence": "day",
            "mask_below": 5,
            "import_settings": {"columns": {"denominator": "visits"}},
        },
    )
    days = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=14), "location": "A"})
    diseases.push(api, days.assign(count=[0, *[10] * 13], visits=[3, *[100] * 13]))
    weeks = series(api, bearer(api, "viewer"), cadence="week")
    np.testing.assert_equal(weeks[["denominator", "percent"]].to_numpy(), [[np.nan] * 2, [700, 10]])


def test_json_has_the_declared_fields_and_a_sum_beyond_32_bits_is_exact(api):
    api.put("/datasets/ed", json={"cadence": "day", "mask_below": 5})
    counts = {"A": [2**31 - 1, 2], "B": [2**31 - 1, 7]}
    diseases.push(api, pd.DataFrame({"time": ["2024-01-01", "2024-01-02"], **counts}))
    sent = api.get("/datasets/ed/series", headers=bearer(api, "viewer"))
    assert SeriesOut.model_validate_json(sent.text).model_dump(mode="json") == sent.json()
    points = sent.json()["series"][0]["points"]
    assert [(p["count"], p["count_between"]) for p in points] == [
        (2**32 - 2, None),
        (None, [8, 11]),
    ]


def test_bundles_give_what_rows_do_after_a_location_is_added_and_a_push_undone(api):
    diseases.create(
        api, COUNTS.query("location < 'E'"), places=PLACES.head(4), denominator="visits"
    )
    api.put("/datasets/ed/locations", content=PLACES[1:].to_csv(index=False)).raise_for_status()
    diseases.push(api, COUNTS.query("location == 'F' and time.dt.day % 2 == 0"))
    last = diseases.push(api, COUNTS.tail(1).assign(time="2024-02-09"))["revision"]
    api.post(f"/datasets/ed/pushes/{last}/undo").raise_for_status()
    with transaction() as session:
        dataset = datasets.find(session, SYSTEM, "ed")
        first, last, keys = dataset.first_period, dataset.last_period + 3, dataset.all_streams[::-1]
        found = reading.cells_of(session, dataset, range(first, last + 1), keys)
        np.testing.assert_equal(found, store.load_cells(session, dataset, first, last, None, keys))
