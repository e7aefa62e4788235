"""Datasets by month and year, and populations that change, as SaTScan's files have them."""

import base64
from datetime import timedelta

import numpy as np
import pytest

from forewarn.data.periods import calendar_by
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.evidence import Evidence
from forewarn_backend.core.database import now, transaction
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from tests.support import town
from tests.support.calls import latest_run
from tests.support.work import work

TEXT = {"Content-Type": "text/plain"}
IDS = town.GEOGRAPHY.locations.ids
DATES = {
    "month": [f"{year}/{month}" for year in range(2014, 2024) for month in range(1, 13)],
    "year": [str(year) for year in range(1964, 2024)],
}


def send(api, dates, values):
    rows = (
        f"{id_} {n} {date}\n"
        for date, row in zip(dates, values, strict=True)
        for id_, n in zip(IDS, row, strict=True)
    )
    return api.post("/datasets/town/counts", content="".join(rows), headers=TEXT)


def populate(api, text):
    return api.put("/datasets/town/populations", content=text, headers=TEXT)


def surge(api, unit, **settings):
    values = np.random.default_rng(7).poisson(20, (len(DATES[unit]), 16))
    values[-1, town.CORNER] *= 3
    town.create(api, cadence=unit, **settings)
    send(api, DATES[unit][:-1], values[:-1]).raise_for_status()
    town.watch(api)
    work()
    send(api, DATES[unit][-1:], values[-1:]).raise_for_status()
    work()
    return town.alerts(api)[0]


def shares_of_latest():
    with transaction() as session:
        rows = Evidence(session, alerts.listed(session, SYSTEM)[0], Mask(0)).rows()
        return [row.described() for row in rows]


@pytest.mark.parametrize(
    ("unit", "opened", "words"),
    [("month", "2023-12-01", "Dec 2023"), ("year", "2023-01-01", "2023")],
)
def test_the_default_monitor_alerts_on_a_case_file(api, receiver, unit, opened, words):
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    alert = surge(api, unit)
    assert (set(alert["locations"]), alert["opened"]) == (town.CORNER_IDS, opened)
    assert f"since {words} (" in alert["summary"]
    assert alert["id"] in [event["data"]["id"] for event in receiver.events()]
    assert sum(row.expected for row in shares_of_latest()) == pytest.approx(alert["expected"])


def test_a_mask_leaves_an_officer_the_expected_counts_of_a_permutation_scan(api):
    alert = surge(api, "month", mask_below=5)
    assert sum(row.expected for row in shares_of_latest()) == pytest.approx(alert["expected"])


@pytest.mark.parametrize("unit", DATES)
def test_an_export_can_be_sent_back_and_corrected(api, unit):
    town.create(api, cadence=unit)
    send(api, DATES[unit][:3], np.ones((3, 16), int)).raise_for_status()
    export = api.get("/datasets/town/counts.csv").text.replace(",1,observed", ",2,observed", 1)
    pushed = api.post("/datasets/town/counts", content=export, headers=town.CSV).json()
    assert (pushed["added"], pushed["corrected"], pushed["unchanged"]) == (0, 1, 47)


def test_dates_that_are_coarser_than_the_dataset_are_refused(api):
    town.create(api, cadence="month")
    answer = send(api, ["2020"], np.ones((1, 16), int))
    assert "dates by year, which cannot be counted by month" in answer.json()["detail"]


@pytest.mark.parametrize("fields", [{"score": "overdispersed"}, {"method": "gfss"}])
def test_a_monitor_that_needs_a_forecast_is_refused_at_once(api, fields):
    town.create(api, cadence="month")
    answer = api.put("/datasets/town/monitors/main", json=fields)
    assert answer.status_code == 422 and "cannot be forecast" in answer.json()["detail"]


def test_a_place_that_has_grown_is_no_cluster_once_its_growth_is_known(api):
    town.create(api, cadence="year")
    values = np.full((11, 16), 50)
    values[:, 5] += 20 * np.arange(11)
    send(api, DATES["year"][-11:], values).raise_for_status()
    populate(api, "".join(f"{id_} 2013 5000\n" for id_ in IDS)).raise_for_status()
    town.watch(api, score="population", replicates=99)
    best = latest_run(api)["clusters"][0]
    assert (best["locations"], best["p_value"]) == (["L005"], 0.01)

    grown = "".join(
        f"{id_} 2013 5000\n{id_} 2023 {25000 if id_ == 'L005' else 5000}\n" for id_ in IDS
    )
    stored = populate(api, grown).json()
    assert stored == {"locations": 16, "dates": ["2013-07-01", "2023-07-01"], "notes": []}
    assert latest_run(api)["clusters"][0]["llr"] < 0.1

    populate(api, grown).raise_for_status()
    assert work() == 0  # the same file again replays nothing
    assert api.delete("/datasets/town/populations").status_code == 204
    assert "needs a population" in latest_run(api)["error"]
    assert api.delete("/datasets/town/populations").status_code == 404


@pytest.mark.parametrize("cadence", ["hour", "day"])
def test_populations_keep_to_their_locations_when_the_map_changes(api, cadence):
    api.put("/datasets/town", json={"cadence": cadence}).raise_for_status()

    def place(rows):
        return api.put("/datasets/town/locations", content=f"id,x,y\n{rows}", headers=town.CSV)

    place("a,0,0\nb,1,0\nc,2,0\n").raise_for_status()
    populate(api, "a 2024 999\nb 2024 100\nc 2024 300\n").raise_for_status()
    place("d,3,0\nc,2,0\nb,1,0\n").raise_for_status()
    rows = (
        "location,time,count\nb,2024-03-01T00:00,30\nc,2024-03-01T00:00,10\nd,2024-03-01T00:00,0\n"
    )
    api.post("/datasets/town/counts", content=rows, headers=town.CSV).raise_for_status()
    town.watch(api, score="population", replicates=9)
    best = latest_run(api)["clusters"][0]
    assert (best["locations"], best["expected"]) == (["b"], pytest.approx(10))


def test_a_bad_population_file_changes_nothing(api):
    town.create(api)
    answer = populate(api, "L000 2020 10\nnowhere 2020 10\n")
    assert answer.status_code == 422 and 'line 2: location "nowhere"' in answer.json()["detail"]
    assert api.delete("/datasets/town/populations").status_code == 404
    notes = populate(api, "L000 2020 10 f\nL000 2020 12 m\n").json()["notes"]
    assert "added together" in notes[0] and '"L001"' in notes[1]


def test_the_month_so_far_is_stored_but_not_scanned_until_it_is_sent_again(api):
    town.create(api, cadence="month")
    month = calendar_by("month", "UTC")
    present = month.period_at(now())
    dates = [f"{month.start(present + offset):%Y/%m}" for offset in (-2, -1, 0, 1)]
    assert "has not begun" in send(api, dates, np.ones((4, 16), int)).json()["detail"]
    assert "until it has ended" in send(api, dates[:3], np.ones((3, 16), int)).json()["notes"][0]
    with transaction() as session:
        dataset, end = datasets.find(session, SYSTEM, "town"), month.start(present + 1)
        assert complete_through(session, dataset, now()) == present - 1
        assert complete_through(session, dataset, end + timedelta(days=1)) == present - 1
        assert complete_through(session, dataset, end + timedelta(days=3)) == present
        dataset.last_push_at = end + timedelta(hours=1)
        assert complete_through(session, dataset, end + timedelta(days=1)) == present


def test_one_month_does_not_replace_a_stored_year(api):
    town.create(api, cadence="year")
    send(api, ["1960", "1961"], np.full((2, 16), 150)).raise_for_status()
    january = "location,month,count\nL000,1961-01,3\n"
    assert (
        api.post("/datasets/town/counts", content=january, headers=town.CSV).json()["corrected"]
        == 0
    )
    assert api.get("/datasets/town/counts.csv?from=1961").text.splitlines()[1:3] == [
        f"L00{place},1961-01-01,count,150,observed" for place in (0, 1)
    ]


def test_a_population_file_may_have_a_header_and_its_gaps_are_pointed_out(api):
    town.create(api)
    rows = "".join(f"{id_},2020,10\n" for id_ in IDS) + "".join(
        f"{id_},2030,10\n" for id_ in IDS[1:]
    )
    [note] = populate(api, f"county,year,population\n{rows}").json()["notes"]
    assert note.endswith('have nobody then: "L000".')


@pytest.mark.parametrize("unit", DATES)
def test_each_location_is_coloured_against_its_expected_count(api, unit):
    surge(api, unit)
    span = api.get("http://testserver/map-data/town/main/span?stream=count").json()
    halves = np.frombuffer(base64.b64decode(span["frames"][-1]["heat"]), "<u2")
    heat = (halves.astype("<u4") << 16).view("<f4")
    assert set(np.argsort(heat)[-3:]) == set(town.CORNER) and not np.isnan(heat).any()
