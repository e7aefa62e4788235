"""A new monitor watches the latest counts while its history is replayed."""

from datetime import timedelta

import pytest
from sqlalchemy import update

from forewarn.api import run_replay
from forewarn.pipeline import store
from forewarn_backend.core.database import now, transaction
from forewarn_backend.runs import due, starting
from forewarn_backend.runs.tables import SavedRun
from tests.support import build, pages, town
from tests.support.variations import further_unless
from tests.support.work import work, work_on_new_periods

MONITOR = "/datasets/town/monitors/main"
DAYS, NEW_AT = 70, 60


@pytest.fixture(autouse=True)
def every_history_is_long(monkeypatch):
    monkeypatch.setattr(starting, "_LONG_REPLAY_SECONDS", 0)
    monkeypatch.setattr(starting, "_LEAD_IN_SECONDS", 0)


@pytest.fixture
def told(api, receiver):
    """Each message about the town's corner."""
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    return lambda: [
        (event["type"].removeprefix("alert."), event["data"]["id"], event["data"]["provisional"])
        for event in receiver.events()
        if "L000" in event["data"]["locations"]
    ]


def watch(api, counts, through=NEW_AT, **fields):
    """With every worker for history busy."""
    town.create(api)
    town.push(api, counts, stop=NEW_AT + 1)
    town.watch(api, **fields)
    work_on_new_periods()
    push_each(api, counts, range(NEW_AT + 1, through + 1))


def push_each(api, counts, days):
    for day in days:
        town.push(api, counts, day, day + 1)
        work_on_new_periods()


def rated_too_low(monkeypatch):
    """Simulated scores that no real one reaches."""
    monkeypatch.setattr(store.Store, "null_scores", lambda *_: [1e6] * 24)


def assert_as_replayed(api, counts, last, **fields):
    span = {"first": counts.first, "last": counts.first + last}
    result = run_replay(counts, town.GEOGRAPHY, build.monitor(**fields), **span)
    replayed = result.to_json(counts.calendar, town.GEOGRAPHY.locations)["alerts"]
    assert sorted(map(town.course, town.alerts(api))) == sorted(map(town.course, replayed))


def test_it_alerts_at_once_and_its_history_takes_over_in_silence(api, told):
    counts = town.counts(DAYS, surge=[40, 41, NEW_AT - 1, NEW_AT, NEW_AT + 1])
    watch(api, counts)
    monitor = api.get(MONITOR).json()
    assert monitor["through"] == counts.calendar.label(counts.first + NEW_AT)
    assert (monitor["provisional"], monitor["replaying"]) == (True, True)
    [(event, id_, provisional)] = told()
    assert (event, provisional) == ("opened", True)
    api.patch(f"/alerts/{id_}", json={"acknowledged": True}).raise_for_status()
    work()
    monitor, alert = api.get(MONITOR).json(), api.get(f"/alerts/{id_}").json()
    assert (monitor["provisional"], monitor["replaying"]) == (False, False)
    assert (alert["provisional"], alert["replayed"], len(told())) == (False, False, 1)
    assert alert["acknowledged_by"]
    push_each(api, counts, range(NEW_AT + 1, DAYS))
    events = [event for event, own, _ in told() if own == id_]
    assert (events.count("opened"), events[-1], len(events)) == (1, "resolved", len(told()))
    assert_as_replayed(api, counts, DAYS - 1)


@pytest.mark.parametrize(
    ("through", "events"), [(NEW_AT + 1, ["opened"]), (DAYS - 1, ["opened", "resolved"])]
)
def test_what_a_provisional_rating_missed_is_sent_when_history_takes_over(
    api, told, monkeypatch, through, events
):
    counts = town.counts(DAYS, surge=[40, NEW_AT + 1])
    with monkeypatch.context() as provisionally:
        rated_too_low(provisionally)
        watch(api, counts, through, extreme=False, max_window=2)
    assert told() == []
    work()
    assert [event for event, *_ in told()] == events
    assert_as_replayed(api, counts, through, extreme=False, max_window=2)


def test_growth_that_a_provisional_rating_missed_is_sent_as_an_update(api, told, monkeypatch):
    counts = town.counts(DAYS, surge=[NEW_AT])
    counts.values[NEW_AT + 1, 0, town.CORNER] *= 12
    watch(api, counts, extreme=False)
    with monkeypatch.context() as provisionally:
        rated_too_low(provisionally)
        push_each(api, counts, [NEW_AT + 1])
    [(_, id_, _)] = told()
    work()
    assert told() == [("opened", id_, True), ("updated", id_, False)]


@pytest.mark.parametrize("run_every", further_unless([1, 2], 2))
def test_an_alert_that_came_and_went_meanwhile_is_not_sent_again(api, told, run_every):
    fields = {"max_window": 2, "run_every": run_every}
    counts = town.counts(DAYS, surge=[NEW_AT + 2])
    watch(api, counts, DAYS - 2, **fields)
    before = told()
    assert [event for event, *_ in before] == ["opened", "resolved"]
    work()
    assert told() == before
    assert_as_replayed(api, counts, DAYS - 2, **fields)


@pytest.mark.further
def test_an_alert_that_history_does_not_bear_out_stays_provisional_until_it_ends(
    api, told, monkeypatch
):
    counts = town.counts(DAYS)
    counts.values[NEW_AT, 0, town.CORNER] += 35
    counts.values[range(24, 54, 6), 0, range(10, 15)] *= 4  # so that history has seen far worse
    with monkeypatch.context() as provisionally:
        provisionally.setattr(store.Store, "null_scores", lambda *_: [0.0] * 2400)
        watch(api, counts, max_window=1, extreme=False)
    [(_, id_, _)] = told()
    work()
    alert = api.get(f"/alerts/{id_}").json()
    assert (alert["provisional"], alert["superseded"], alert["resolved"]) == (True, False, None)
    push_each(api, counts, range(NEW_AT + 1, NEW_AT + 4))
    assert told() == [("opened", id_, True), ("resolved", id_, True)]


def test_a_period_whose_worker_died_does_not_wait_for_history(api, told):
    counts = town.counts(DAYS, surge=[NEW_AT + 1])
    watch(api, counts)
    town.push(api, counts, NEW_AT + 1, NEW_AT + 2)
    with transaction() as session:
        due.queue_due_runs(session, now())
        session.execute(update(SavedRun).filter_by(in_history=False).values(attempts=1))
    work_on_new_periods()
    assert [event for event, *_ in told()] == ["opened"]


def test_periods_that_come_together_are_not_taken_for_a_first_load(api, told):
    counts = town.counts(DAYS, surge=[NEW_AT + 1])
    watch(api, counts, max_window=2)
    town.push(api, counts, NEW_AT + 1)
    work_on_new_periods()
    assert [event for event, *_ in told()] == ["opened", "resolved"]


@pytest.mark.further
def test_new_settings_meanwhile_repeat_nothing(api, told):
    watch(api, town.counts(DAYS, surge=[NEW_AT]))
    town.watch(api, max_window=3)
    work()
    assert api.get(MONITOR).json()["replaying"] is False
    assert [event for event, *_ in told()] == ["opened"]


def test_the_dashboard_says_that_it_is_provisional(api):
    watch(api, town.counts(DAYS, start=str(now().date() - timedelta(NEW_AT + 1))))
    today = pages.text(pages.shown(api, "/"))
    assert "Provisional" in today
    assert "with provisional ratings, until its history is replayed" in today
    [frame] = api.get(f"{MONITOR}/frames").json()["items"]
    assert frame["notes"] == [
        "Ratings are provisional until the monitor's history has been replayed."
    ]
    assert len(frame["heat"]) == town.SIDE**2
    work()
    assert "rovisional" not in pages.text(pages.shown(api, "/"))


def test_new_monitors_take_one_live_worker_between_them(api):
    town.create(api)
    town.push(api, town.counts(DAYS))
    for name in ("one", "other"):
        town.watch(api, monitor=name)
    with transaction() as session:
        due.queue_due_runs(session, now())
        assert [lane for _, lane in due.runs_to_wake(session, now())] == ["live"]
