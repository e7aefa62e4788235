from datetime import timedelta

import psycopg
import pytest

from forewarn.api import run_replay, run_scan
from forewarn.pipeline import driver
from forewarn_backend.core.database import now
from forewarn_backend.runs import advancing, execution
from forewarn_backend.work.attempts import LEASE, MOST_ATTEMPTS
from tests.support import build, town
from tests.support.calls import start
from tests.support.work import work

RUNS = "/datasets/town/monitors/main/runs"


def run(api, **body):
    answer = api.post(RUNS, json=body)
    assert answer.status_code == 202
    work()
    return api.get(f"/runs/{answer.json()['id']}").json()


@pytest.mark.parametrize(
    "fields", [{}, {"method": "planar", "forecast": "holt-winters", "change": "relative"}]
)
def test_live_runs_give_what_scan_gives(api, fields):
    counts = town.counts(surge=[158, 159])
    start(api, counts, stop=157, **fields)
    for day in (157, 158, 159):
        town.push(api, counts, day, day + 1)
        assert work() == 1
    for back in (0, 30):
        at = counts.last - back
        expected = run_scan(counts, town.GEOGRAPHY, build.monitor(**fields), at=at)
        found = run(api, at=counts.calendar.label(at))
        assert found["status"] == "done"
        assert found["clusters"] == expected.to_json(counts.calendar)["clusters"] != []


def test_live_alerts_are_those_that_replay_gives(api):
    counts = town.counts(surge=[100, 101, 140])
    start(api, counts, stop=135)
    for day in range(135, 160, 5):
        town.push(api, counts, day, day + 5)
        work()
    replayed = run_replay(
        counts, town.GEOGRAPHY, build.monitor(), first=counts.first, last=counts.last
    ).to_json(counts.calendar, town.GEOGRAPHY.locations)["alerts"]
    live = [town.course(alert) for alert in town.alerts(api)]
    assert live[::-1] == [town.course(alert) for alert in replayed]
    assert {"2024-04-10", "2024-05-20"} <= {alert["opened"] for alert in replayed}


def test_nothing_runs_again_until_there_is_something_new(api):
    counts = town.counts()
    start(api, counts)
    town.push(api, counts, first=150)
    town.watch(api)
    town.create(api)
    assert work() == 0


def test_a_corrected_count_runs_its_periods_again(api):
    start(api, town.counts())
    town.push(api, town.counts(surge=[158]), 158, 159)
    assert work() == 1
    frames = api.get("/datasets/town/monitors/main/frames", params={"from": "2024-06-06"}).json()
    tops = [set(frame["clusters"][0]["locations"]) == town.CORNER_IDS for frame in frames["items"]]
    assert tops == [False, True, True]
    assert any(set(a["locations"]) == town.CORNER_IDS for a in town.alerts(api, status="open"))


def test_a_corrected_count_renews_the_baselines_that_rest_on_it(api):
    start(api, town.counts())
    corrected = town.counts(surge=range(100, 150))
    town.push(api, corrected, 100, 150)
    expected = run_scan(corrected, town.GEOGRAPHY, build.monitor()).to_json(corrected.calendar)
    assert run(api)["clusters"] == expected["clusters"]


def test_run_every_spaces_scheduled_runs(api):
    counts = town.counts()
    start(api, counts, stop=154, run_every=3)
    runs = []
    for day in range(154, 160):
        town.push(api, counts, day, day + 1)
        runs.append(work())
    assert runs == [0, 0, 1, 0, 0, 1]


def test_a_monitor_made_before_any_counts_starts_when_they_come(api):
    town.create(api)
    town.watch(api)
    assert (work(), api.post(RUNS, json={}).status_code) == (0, 409)
    town.push(api, town.counts())
    work()
    assert town.reached(api) == "2024-06-08"


def test_too_little_history_says_how_much_is_needed(api):
    start(api, town.counts(days=5))
    found = run(api)
    assert (found["status"], found["clusters"]) == ("done", [])
    assert "Too little history" in found["notes"][0]
    assert "days" in found["notes"][0]


def test_frames_and_baselines_cover_the_span_asked_for(api):
    start(api, town.counts())
    span = {"from": "2024-06-01", "to": "2024-06-03"}
    base = "/datasets/town/monitors/main"
    first = api.get(f"{base}/frames", params=span | {"limit": 2}).json()
    rest = api.get(f"{base}/frames", params=span | {"cursor": first["next"]}).json()
    frames = first["items"] + rest["items"]
    assert [frame["time"] for frame in frames] == ["2024-06-01", "2024-06-02", "2024-06-03"]
    assert len(frames[0]["heat"]) == len(api.get(f"{base}/layer").json()["features"]) == 16
    baselines = api.get(f"{base}/baselines", params=span).json()["items"]
    assert len(baselines) == 3 * 16
    assert all(
        b["lower"] < b["expected"] < b["upper"] and 30 < b["expected"] < 50 for b in baselines
    )


@pytest.mark.parametrize(
    ("fields", "named"),
    [({"max_windw": 3}, "max_window"), ({"grid": 0}, "grid"), ({"streams": ["flu"]}, "flu")],
)
def test_a_bad_monitor_is_refused_by_name(api, fields, named):
    town.create(api)
    town.push(api, town.counts(days=2))
    answer = api.put("/datasets/town/monitors/main", json=fields)
    assert (answer.status_code, named in answer.json()["detail"]) == (422, True)


def test_a_run_that_keeps_crashing_is_given_up_and_can_be_asked_for_again(api, monkeypatch):
    town.create(api)
    town.push(api, town.counts(days=30))
    town.watch(api)
    with monkeypatch.context() as broken:
        broken.setattr(execution, "replay", lambda *_: 1 / 0)
        id_ = api.post(RUNS, json={}).json()["id"]
        for attempt in range(1, MOST_ATTEMPTS + 2):
            work(now() + attempt * (LEASE + timedelta(seconds=1)))
    failed = api.get(f"/runs/{id_}").json()
    assert (failed["status"], "ZeroDivisionError" in failed["error"]) == ("failed", True)
    assert run(api)["status"] == "done"


def assert_given_up(api, **body):
    id_ = api.post(RUNS, json=body).json()["id"]
    for attempt in range(1, MOST_ATTEMPTS + 2):
        work(now() + attempt * (LEASE + timedelta(seconds=1)))
    failed = api.get(f"/runs/{id_}").json()
    assert (failed["status"], "ZeroDivisionError" in failed["error"]) == ("failed", True)


def test_a_past_run_that_crashes_after_some_unsaved_work_is_given_up(api, database, monkeypatch):
    counts = town.counts(days=40)
    start(api, counts)
    with psycopg.connect(database) as connection:  # as schema 0002 kept only the later ones
        connection.execute("DELETE FROM frames WHERE period < %s", (counts.first + 20,))
    monkeypatch.setattr(driver.Driver, "steps", lambda *_: 1 / 0)
    assert_given_up(api, at=counts.calendar.label(counts.first + 30))


def test_a_correction_that_crashes_before_its_end_is_given_up(api, monkeypatch):
    start(api, town.counts(days=40))
    town.push(api, town.counts(days=40, surge=[35]), 35, 36)
    monkeypatch.setattr(driver, "CHUNK_SECONDS", 0)
    monkeypatch.setattr(advancing, "_move_on", lambda *_: 1 / 0)
    assert_given_up(api)
