"""A worker reads without a lock, so what it reads can be deleted between two queries."""

import pytest
from sqlalchemy import delete
from structlog.testing import capture_logs

from forewarn_backend.core.database import transaction
from forewarn_backend.monitors.tables import Timeline
from forewarn_backend.runs import execution, sharing
from forewarn_backend.runs.stores import DatabaseStore
from forewarn_backend.runs.tables import SavedRun
from tests.support import build, town, worlds
from tests.support.work import work

DELETED = pytest.mark.parametrize("path", ["/datasets/town", "/datasets/town/monitors/main"])


@pytest.fixture
def on_resuming(monkeypatch):
    """Has something done once, between reading a timeline and reading its calibration."""
    resume, waiting = DatabaseStore.resume, []

    def after_that(store, timeline):
        while waiting:
            waiting.pop()()
        resume(store, timeline)

    monkeypatch.setattr(DatabaseStore, "resume", after_that)
    yield waiting.append
    assert not waiting


@pytest.fixture
def run_before_midnight(api):
    counts = build.panel(worlds.hourly(16)[:, :16], "hour")
    midnight = max(row for row, period in enumerate(counts.periods) if period % 24 == 0)
    town.create(api, cadence="hour")
    town.push(api, counts, stop=midnight)
    town.watch(api)
    work()
    with transaction() as session:
        return session.query(SavedRun.id).scalar()


@DELETED
def test_getting_ready_stops_quietly(api, run_before_midnight, on_resuming, path):
    on_resuming(lambda: api.delete(path).raise_for_status())
    execution.prepare_next(run_before_midnight)
    assert api.get(path).status_code == 404


def test_getting_ready_stops_when_only_its_timeline_has_gone(run_before_midnight, on_resuming):
    def drop():
        with transaction() as session:
            session.execute(delete(Timeline))

    on_resuming(drop)
    execution.prepare_next(run_before_midnight)
    with transaction() as session:
        assert session.query(Timeline).count() == 0


@DELETED
def test_a_run_is_logged_as_stopped(api, on_resuming, path):
    counts = town.counts(30)
    town.create(api)
    town.push(api, counts, stop=29)
    town.watch(api)
    work()
    town.push(api, counts, first=29)
    on_resuming(lambda: api.delete(path).raise_for_status())
    with capture_logs() as logs:
        work()
    events = [line["event"] for line in logs]
    assert "work stopped" in events and "work crashed" not in events


@DELETED
def test_a_helper_stops_quietly(api, monkeypatch, on_resuming, path):
    scans, helped = sharing.SharingDriver.scans, []

    def after_help(*arguments):
        if not helped:
            on_resuming(lambda: api.delete(path).raise_for_status())
            with transaction() as session:
                [run_id] = sharing.runs_to_help(session)
            helped.append(sharing.help_with(run_id))
        return scans(*arguments)

    monkeypatch.setitem(sharing._STRETCH, "day", 10)
    monkeypatch.setattr(sharing.SharingDriver, "scans", after_help)
    town.create(api)
    town.push(api, town.counts(65))
    town.watch(api)
    work()
    assert helped == [False]


def test_a_fault_is_still_raised_while_the_monitor_exists(run_before_midnight, on_resuming):
    on_resuming(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        execution.prepare_next(run_before_midnight)
