from datetime import timedelta

import numpy as np
import pytest

from forewarn_backend.core.database import now
from tests.backend.notify.deliveries import log
from tests.support import town
from tests.support.work import work


@pytest.fixture
def told(api, receiver):
    """The types of the events sent so far about the surge in the corner."""
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    town.create(api)

    def types():
        work()
        return [event["type"] for event in receiver.events() if is_the_surge(event["data"])]

    return types


def is_the_surge(alert):
    """A chance alert on the whole map holds the corner too."""
    is_local_rise = alert.get("direction") == "busier" and not alert["map_wide"]
    return is_local_rise and set(alert["locations"]) >= town.CORNER_IDS


def test_an_alert_opens_once_and_resolves_once(api, told):
    counts = town.counts(surge=[140])
    town.push(api, counts, stop=140)
    town.watch(api)
    assert told() == []
    town.push(api, counts, 140, 141)
    for _ in range(3):
        api.post("/datasets/town/monitors/main/runs", json={})
        assert told() == ["alert.opened"]
    api.post(
        "/datasets/town/counts", json=[{"location": "L015", "time": "2024-05-20", "count": 41}]
    )
    assert told() == ["alert.opened"]
    town.push(api, counts, first=141)
    assert told() == ["alert.opened", "alert.resolved"]


def test_alerts_in_replayed_history_are_shown_and_notify_nobody(api, told):
    town.push(api, town.counts(surge=[120]))
    town.watch(api)
    assert told() == []
    [alert] = filter(is_the_surge, town.alerts(api))
    assert (alert["opened"], alert["status"], alert["replayed"]) == ("2024-04-30", "resolved", True)


def test_an_alert_that_is_still_going_when_the_monitor_is_made_is_announced(api, told):
    town.push(api, town.counts(surge=[157, 158, 159]))
    town.watch(api)
    assert told() == ["alert.opened"]


def test_changing_a_monitor_does_not_open_its_alert_again(api, told):
    town.push(api, town.counts(surge=[120, 158, 159]))
    town.watch(api)
    assert told() == ["alert.opened"]
    [before] = filter(is_the_surge, town.alerts(api, status="open"))
    town.watch(api, max_window=5)
    assert told() == ["alert.opened"]
    after = list(filter(is_the_surge, town.alerts(api)))
    assert sorted(alert["status"] for alert in after) == ["open", "resolved"]
    assert before["id"] in [alert["id"] for alert in after]


def test_a_silent_feed_is_reported_once_and_does_not_resolve_an_alert(api, told):
    def reports():
        return [d["body"]["data"]["dataset"] for d in log(api) if d["event"] == "feed.stale"]

    town.push(api, town.counts(surge=[159]))
    town.watch(api)
    work()
    assert reports() == []
    for days in (4, 5):
        work(now() + timedelta(days))
        assert reports() == ["town"]
    [alert] = filter(is_the_surge, town.alerts(api))
    assert (alert["status"], alert["stale"]) == ("open", True)
    assert api.get("/datasets/town").json()["stale"]


def test_missing_counts_where_an_alert_is_do_not_resolve_it(api, told):
    counts = town.counts(surge=[140])
    counts.values[141:, 0, town.CORNER] = np.nan
    town.push(api, counts, stop=141)
    town.watch(api)
    work()
    town.push(api, counts, first=141)
    assert told() == ["alert.opened"]
