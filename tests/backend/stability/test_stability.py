from uuid import UUID

import pytest

from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import transaction
from forewarn_backend.stability import service
from forewarn_backend.work import lanes
from tests.support import town
from tests.support.work import ready_parts, work


def alert_of(api, counts=None, **fields):
    """The alert in the corner on the day of the surge."""
    town.create(api)
    town.push(api, counts or town.counts(surge=[140]))
    town.watch(api, **fields)
    work()
    on_the_day = (a for a in town.alerts(api) if a["start"] <= "2024-05-20" <= a["end"])
    return next(a["id"] for a in on_the_day if "L000" in a["locations"])


def checked(api, alert):
    path = f"/alerts/{alert}/stability"
    asked = api.post(path).json()
    work()
    again = api.post(path).json()
    assert (asked["status"], again["status"], again["id"]) == ("queued", "done", asked["id"])
    return again["result"]


@pytest.mark.parametrize(
    ("fields", "core"),
    [
        ({}, town.CORNER_IDS),
        ({"reporting_lag": 2}, town.CORNER_IDS),
        ({"method": "gfss"}, town.CORNER_IDS),
        ({"method": "planar"}, town.CORNER_IDS),  # the rectangle's fourth corner did not rise
        ({"method": "ears"}, {"L000"}),
    ],
    ids=["default", "lag", "gfss", "planar", "ears"],
)
def test_the_surge_is_the_firm_core(api, fields, core):
    result = checked(api, alert_of(api, **fields))
    assert (result["maps"], result["time"], set(result["core"])) == (200, "2024-05-20", core)
    assert f"a firm core of {len(core)} location" in result["summary"]


def test_a_map_wide_rise_on_the_same_day_is_not_taken_for_the_cluster(api):
    counts = town.counts(surge=[140])
    counts.values[140] *= 3
    assert set(checked(api, alert_of(api, counts))["core"]) == town.CORNER_IDS


def test_a_viewer_may_ask_and_a_cancelled_check_restarts_only_when_asked_to(api):
    alert = alert_of(api)

    def status():
        with transaction() as session:
            return service.request(session, Actor("v", "viewer"), UUID(alert))

    asked = status()
    assert [lane for _, lane in ready_parts()] == [lanes.LONG]
    api.post(f"/jobs/{asked.id}/cancel").raise_for_status()
    assert status().status == "cancelled"
    assert api.post(f"/alerts/{alert}/stability").json()["status"] == "queued"
