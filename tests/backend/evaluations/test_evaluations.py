import json

import pytest

from forewarn.evaluate.combining import combine
from forewarn.evaluate.parts import run_part
from forewarn.evaluate.splitting import Settings, plan
from forewarn_backend.jobs.execution import execute
from forewarn_backend.work import lanes
from tests.support import build, town
from tests.support.work import ready_parts, work

EVALUATIONS = "/datasets/town/monitors/main/evaluations"
COUNTS, FIELDS = town.counts(days=240), {"outbreaks": 12, "seed": 3}
DAY_200 = "2024-07-19"


@pytest.fixture(autouse=True)
def watched(api):
    town.create(api)
    town.push(api, COUNTS)
    town.watch(api)


def test_parts_done_in_any_order_give_the_librarys_result_whatever_changes_meanwhile(api):
    job = api.post(EVALUATIONS, json=FIELDS).raise_for_status().json()
    parts = ready_parts()
    assert len(parts) > 1
    assert {lane for _, lane in parts} == {lanes.STUDY}
    town.push(api, town.counts(days=245, surge=range(200, 220)))
    town.watch(api, max_window=2)
    for part, _ in reversed(parts):
        execute(part)
    [(last, _)] = ready_parts()
    execute(last)

    given = (COUNTS, town.GEOGRAPHY, build.monitor())
    planned = plan(COUNTS.calendar, given[2], Settings.of(FIELDS), COUNTS.first, COUNTS.last)
    expected = combine(*given, [run_part(*given, part) for part in planned])
    assert api.get(f"/jobs/{job['id']}").json()["result"] == json.loads(json.dumps(expected))
    assert [each["summary"] for each in api.get(EVALUATIONS).json()["items"]] == [
        expected["summary"]
    ]


def test_a_changed_map_fails_the_test(api):
    job = api.post(EVALUATIONS).raise_for_status().json()
    fewer = build.locations_csv(town.GEOGRAPHY).rpartition("L015")[0]
    api.put("/datasets/town/locations", content=fewer, headers=town.CSV).raise_for_status()
    work()
    assert "The map changed" in api.get(f"/jobs/{job['id']}").json()["error"]


def test_unusable_settings_are_refused(api):
    for fields in ({"from": "2031-01-01"}, {"to": "soon"}, {"size": 1}, {"outbreaks": -1}):
        assert api.post(EVALUATIONS, json=fields).status_code == 422, fields
    assert api.get(EVALUATIONS).json()["items"] == []


def test_listed_events_and_confirmed_alerts_are_looked_for(api):
    town.push(api, town.counts(days=240, surge=[200, 201]))
    work()
    [alert] = [a for a in town.alerts(api) if (a["opened"], a["direction"]) == (DAY_200, "busier")]
    api.patch(f"/alerts/{alert['id']}", json={"verdict": "confirmed", "event_type": "flu"})
    events = [
        {"name": "Fair", "locations": ["L000"], "first_period": DAY_200},
        {"name": "Strike", "locations": ["L000"], "first_period": DAY_200, "direction": "quieter"},
        {"name": "Long ago", "locations": ["L000"], "first_period": "2020-01-01"},
    ]
    job = api.post(EVALUATIONS, json={"outbreaks": 0, "events": events}).raise_for_status().json()
    work()
    result = api.get(f"/jobs/{job['id']}").json()["result"]
    assert [(e["name"], e["outcome"], e["named_at"], e["alert"]) for e in result["events"]] == [
        ("Fair", "named", DAY_200, None),
        ("Strike", "missed", None, None),
        ("Long ago", "outside", None, None),
        ("Confirmed alert: flu", "named", DAY_200, alert["id"]),
    ]
    assert "Of 3 known events it named 2." in result["summary"]


def test_unusable_events_are_refused(api):
    good = {"name": "Fair", "locations": ["L000"], "first_period": DAY_200}
    changes = [{"locations": ["nowhere"]}, {"locations": []}, {"locations": "L000"}, {"name": None}]
    changes += [{"first_period": "soon"}, {"direction": "up"}, {"name": "a\0"}, {"size": 1}]
    for change in changes:
        answer = api.post(EVALUATIONS, json={"events": [good, good | change]})
        assert (answer.status_code, answer.json()["detail"][:7]) == (422, "Event 2"), change
    for events in ("Fair", ["Fair"], [good] * 1001):
        assert api.post(EVALUATIONS, json={"events": events}).status_code == 422
