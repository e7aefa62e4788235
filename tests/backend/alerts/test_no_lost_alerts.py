"""Mistakes and changes of settings that must not cost a notification."""

from datetime import timedelta

import pytest

from forewarn_backend.core.database import now
from tests.support import town
from tests.support.work import work

RUNS = "/datasets/town/monitors/main/runs"


@pytest.fixture
def opened(api, receiver):
    """When each alert in the town's corner opened, of those that were sent."""
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    town.create(api)
    return lambda: [
        event["data"]["opened"]
        for event in receiver.events()
        if event["type"] == "alert.opened" and set(event["data"]["locations"]) == town.CORNER_IDS
    ]


def until_today(days_ahead, surge=()):
    """Row 159 is today."""
    return town.counts(160 + days_ahead, surge, start=str(now().date() - timedelta(159)))


def test_a_batch_dated_ahead_does_not_carry_a_monitor_past_the_days_between(api, opened):
    counts = until_today(30, surge=[158])
    town.push(api, counts, stop=157)
    town.watch(api)
    work()
    assert "has not begun" in town.push(api, counts, 189)["notes"][0]
    assert api.post(RUNS, json={"at": counts.calendar.label(counts.last)}).status_code == 422
    for day in (157, 158):
        work()
        town.push(api, counts, day, day + 1)
    work()
    assert opened() == [town.reached(api)] == [counts.calendar.label(counts.first + 158)]


def test_a_feed_that_runs_ahead_of_the_clock_with_no_gap_is_followed(api, opened):
    counts = until_today(3, surge=[162])
    town.push(api, counts)
    town.watch(api)
    work()
    assert opened() == [counts.calendar.label(counts.last)]


@pytest.mark.parametrize("change", ["settings", "earlier counts", "a monitor with no history"])
def test_a_backlog_is_notified_though_history_is_replayed_with_it(api, opened, change):
    counts = town.counts(surge=[138, 139])
    town.push(api, counts, 1, 135)
    town.watch(api)
    work()
    town.push(api, counts, 135)
    if change == "earlier counts":
        town.push(api, counts, 0, 1)
    elif change == "settings":
        town.watch(api, max_window=5)
    else:
        town.watch(api, replicates=99, max_window=2)
    work()
    assert opened() == [counts.calendar.label(counts.first + 138)]


def test_a_change_of_settings_does_not_send_old_alerts_again(api, opened):
    counts = town.counts(surge=[138, 139])
    town.push(api, counts, stop=135)
    town.watch(api)
    work()
    town.push(api, counts, 135)
    work()
    town.watch(api, max_window=5)
    work()
    assert len(opened()) == 1


def test_settings_that_are_changed_back_are_replayed_again(api, opened):
    town.push(api, town.counts(surge=[159]))
    for fields in ({}, {"direction": "quieter"}, {}):
        town.watch(api, **fields)
        assert work() == 1
    [frame] = api.get("/datasets/town/monitors/main/frames?limit=1").json()["items"]
    assert frame["clusters"][0]["direction"] == "busier"
    assert work() == 0
