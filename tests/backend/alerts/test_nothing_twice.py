"""What must not be sent as news."""

import pytest

from forewarn.pipeline import driver
from forewarn_backend.core.database import now
from forewarn_backend.runs import advancing
from forewarn_backend.work.attempts import LEASE
from tests.support import town
from tests.support.calls import start
from tests.support.variations import further_unless
from tests.support.work import work


@pytest.fixture
def told(api, receiver):
    """Each message about the town's corner."""
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    return lambda: [
        (event["type"], event["data"]["opened"])
        for event in receiver.events()
        if "L000" in event["data"]["locations"]
    ]


def push_each(api, counts, days):
    for day in days:
        town.push(api, counts, day, day + 1)
        work()


@pytest.mark.parametrize("lag", further_unless([1, 2, 4], 2))
@pytest.mark.parametrize("rises", [(1, 3), (2.5, 6), (2.5, 20)], ids=["new", "grown", "extreme"])
def test_a_longer_lag_repeats_nothing(api, told, rises, lag):
    counts = town.counts(days=100)
    for day, rise in zip((90, 91), rises, strict=True):
        counts.values[day, 0, town.CORNER] = (rise * counts.values[day, 0, town.CORNER]).round()
    start(api, counts, stop=90)
    push_each(api, counts, (90, 91))
    before = told()
    assert [kind for kind, _ in before] == ["alert.opened", "alert.updated"][: 1 + (rises[0] > 1)]
    town.watch(api, reporting_lag=lag)
    work()
    push_each(api, counts, range(92, 93 + lag))
    assert told() == before


def test_growth_is_still_sent_under_a_longer_lag(api, told):
    counts = town.counts(days=100, surge=[90])
    counts.values[91, 0, town.CORNER] *= 8
    start(api, counts, stop=90)
    push_each(api, counts, [90])
    town.watch(api, reporting_lag=1)
    work()
    push_each(api, counts, (91, 92))
    assert [kind for kind, _ in told()] == ["alert.opened", "alert.updated"]


@pytest.mark.parametrize("tried", [0, 80, 159])
def test_a_first_load_of_history_is_not_news(api, told, tried):
    counts = town.counts(surge=[138, 139])
    town.create(api)
    town.push(api, counts, tried, tried + 1)
    town.watch(api)
    work()
    town.push(api, counts)
    work()
    assert told() == []
    assert [a["replayed"] for a in town.alerts(api) if a["opened"] == "2024-05-18"] == [True]


def test_a_first_load_sends_what_is_open_at_its_end_though_its_worker_crashes(
    api, told, monkeypatch
):
    counts = town.counts(surge=[138, 139, 159])
    start(api, counts, stop=1)
    town.push(api, counts)
    move_on = advancing._move_on

    def crash_late(session, desk, row, driver, period):
        assert period < counts.first + 100
        move_on(session, desk, row, driver, period)

    with monkeypatch.context() as broken:
        broken.setattr(driver, "CHUNK_SECONDS", 0)
        broken.setattr(advancing, "_move_on", crash_late)
        work()
    assert town.reached(api) == counts.calendar.label(counts.first + 99)
    work(now() + 2 * LEASE)
    assert told() == [("alert.opened", "2024-06-08")]


def test_an_alert_that_was_sent_has_its_end_sent_after_a_long_outage(api, told):
    counts = town.counts(surge=[99])
    start(api, counts, stop=100)
    town.push(api, counts, 100)
    work()
    assert told()[:2] == [("alert.opened", "2024-04-09"), ("alert.resolved", "2024-04-09")]
