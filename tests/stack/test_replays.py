"""What people do while history is replayed, on real processes.

These tests assert the order of events. `benchmarks.during_replay` gives the seconds.
"""

import itertools
import json

import pytest

from tests.support import town
from tests.support.following import HourlyFeed, Run
from tests.support.servers import Service, eventually
from tests.support.tables import baselines_per_period

pytestmark = pytest.mark.slow

_NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("replays")) as service:
        yield service


@pytest.fixture(scope="module")
def watched(stack):
    feed = HourlyFeed(stack.api, "live", days=150)
    feed.replay().finish()
    for _ in range(3):  # a worker's first run loads the kernels
        feed.push_next_hour()
        eventually(feed.newest_frame)
    return feed


@pytest.fixture
def live(watched):
    """A monitor with 150 days of hours behind it, and nothing to do."""
    Run(watched.api, watched.name).finish()
    return watched


@pytest.fixture
def replaying(stack):
    """Starts a new monitor's replay of so many days of hours, which the test's end cuts short."""
    names = []

    def start(days):
        names.append(f"replayed-{next(_NUMBERS)}")
        return HourlyFeed(stack.api, names[-1], days).replay(), names[-1]

    yield start
    for name in names:
        stack.api.delete(f"/datasets/{name}")


@pytest.fixture
def race(stack, replaying):
    """A year's replay, its dataset's name, and a shorter replay that began before it.

    Whatever happens before the shorter one ends did not wait for the year's to run its course.
    """
    shorter, _ = replaying(270)
    year, name = replaying(365)
    year.get_part_done()
    assert not shorter.is_over()
    return year, name, shorter


def test_the_newest_period_runs_while_new_settings_are_replayed(stack, live):
    monitor = f"/datasets/{live.name}/monitors/main"
    replay = live.replay(max_window=11).get_under_way(stack)
    live.push_next_hour()
    eventually(live.newest_frame)
    assert not replay.is_over(), "the newest period waited for the replay"
    assert live.api.get(monitor).json()["replaying"] is True
    replay.finish()
    eventually(lambda: live.api.get(monitor).json()["replaying"] is False)
    assert live.newest_frame()


def test_the_newest_period_runs_while_corrected_history_is_mended(stack, live):
    # Spread out, so that there is much to mend however short the reach of one correction is.
    corrected = live.time(live.pushed - 24 * 120)
    before = live.frame(corrected)
    live.correct(120, 90, 60, 30)
    mending = Run(live.api, live.name).get_under_way(stack)
    live.push_next_hour()
    eventually(live.newest_frame)
    assert not mending.is_over(), "the newest period waited for history to be mended"
    mending.finish()
    assert live.frame(corrected) != before
    assert live.newest_frame()


def test_the_newest_period_does_not_wait_for_a_past_run(stack, live):
    past = Run(live.api, live.name, at=live.time(live.pushed - 48)).get_under_way(stack)
    takes_long = not past.is_over()
    live.push_next_hour()
    eventually(live.newest_frame)
    assert not (takes_long and past.is_over()), "the newest period waited for the past run"
    assert past.finish()["clusters"]


def test_an_alert_from_history_can_be_triaged_while_that_history_is_replayed(stack, live):
    found = town.alerts(live.api, live.name)
    alert = next(a for a in found if a["replayed"] and set(a["locations"]) == town.CORNER_IDS)
    replay = live.replay(max_window=10).get_under_way(stack)
    answer = live.api.patch(f"/alerts/{alert['id']}", json={"verdict": "confirmed"})
    assert answer.status_code == 200
    assert not replay.is_over(), "the officer waited for the replay"
    replay.finish()
    [same] = (a for a in town.alerts(live.api, live.name) if a["id"] == alert["id"])
    assert (same["verdict"], same["superseded"]) == ("confirmed", False)


def test_changing_a_monitor_stops_its_replay(stack, race):
    year, name, shorter = race
    town.watch(stack.api, name, significance="none")
    Run(stack.api, name).get_part_done()
    assert not shorter.is_over(), "the new settings waited for the old ones' replay"
    overtaken = year.outcome()
    assert overtaken["status"] == "failed"
    assert "monitor was changed" in overtaken["error"]


def test_a_monitor_is_deleted_without_waiting_for_its_replay(stack, race, replaying):
    _, name, shorter = race
    assert stack.api.delete(f"/datasets/{name}/monitors/main").status_code == 204
    assert not shorter.is_over(), "the delete waited for the replay"
    # The shorter replay holds one process, so with two this needs the deleted monitor's.
    brief, _ = replaying(3)
    brief.finish()
    assert not shorter.is_over(), "the deleted monitor's replay kept its worker"
    eventually(lambda: not baselines_per_period(stack.database_url, name), seconds=30)


def test_a_dataset_is_deleted_without_waiting_for_its_replay(stack, race):
    _, name, shorter = race
    assert stack.api.delete(f"/datasets/{name}").status_code == 204
    assert not shorter.is_over(), "the delete waited for the replay"
    assert stack.api.get(f"/datasets/{name}").status_code == 404
    again = HourlyFeed(stack.api, name, days=3)
    again.replay().finish()
    assert again.newest_frame()


def test_after_all_that_no_error_has_been_logged(stack):
    logs = (
        log for log in (stack.home / "logs").iterdir() if log.stem not in ("postgres", "valkey")
    )
    lines = [json.loads(line) for log in logs for line in log.read_text().splitlines()]
    assert [line for line in lines if line.get("level") in ("error", "critical")] == []
