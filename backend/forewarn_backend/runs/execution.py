"""What a worker does with a run: claim it, do it, and record how it went."""

import time
from collections.abc import Callable
from datetime import timedelta
from uuid import UUID

import structlog
from sqlalchemy import exists, select, update
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.core.database import Lock, now, transaction, try_lock
from forewarn_backend.core.errors import RefusalError
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs.advance import advance, get_ready, look_back
from forewarn_backend.runs.tables import SavedRun
from forewarn_backend.work.attempts import crash_cause, why_given_up

# While its worker lives, the lock on its monitor keeps a run from being woken again.
_RETRY = timedelta(seconds=5)
_log = structlog.get_logger()


def execute(run_id: UUID) -> None:
    """Safe to call twice, or from two workers. Frames, alerts and deliveries commit together."""
    started = time.monotonic()
    try:
        with transaction() as session:
            if (run := _claim(session, run_id)) is None:
                return
            _perform(session, run, lambda share: _record(run_id, share_done=share))
            names = {"dataset": run.monitor.dataset.name, "monitor": run.monitor.name}
    except (InputError, RefusalError) as error:
        _record(run_id, status="failed", error=str(error), finished_at=now())
        _log.warning("run refused", run=str(run_id), cause=str(error))
    except Exception as error:
        # It stays unfinished, so the tick wakes it again when its lease is up.
        _record(run_id, status="queued", error=crash_cause(error))
        _log.exception("run crashed", run=str(run_id))
    else:
        _log.info(
            "run done", run=str(run_id), seconds=round(time.monotonic() - started, 2), **names
        )


def prepare_next(run_id: UUID) -> None:
    """Use idle time on what the monitor's next run would otherwise have to do first."""
    with transaction() as session:
        monitor_id = session.scalar(select(SavedRun.monitor_id).where(SavedRun.id == run_id))
        if monitor_id is None or not _lock_monitor(session, monitor_id):
            return
        waiting = exists().where(SavedRun.monitor_id == monitor_id, SavedRun.finished_at.is_(None))
        if not session.scalar(select(waiting)) and (
            monitor := session.get(SavedMonitor, monitor_id)
        ):
            get_ready(session, monitor)


def _claim(session: Session, run_id: UUID) -> SavedRun | None:
    monitor_id = session.scalar(select(SavedRun.monitor_id).where(SavedRun.id == run_id))
    if monitor_id is None or not _lock_monitor(session, monitor_id):
        return None
    # The attempt is counted in its own transaction, so that it outlives a crash.
    with transaction() as counting:
        run = counting.get(SavedRun, run_id, with_for_update={"key_share": True})
        if run is None or run.finished_at is not None:
            return None
        if error := why_given_up(run.attempts, run.error):
            run.status, run.error, run.finished_at = "failed", error, now()
            return None
        run.status, run.attempts, run.wake_at = "running", run.attempts + 1, now() + _RETRY
    return session.get(SavedRun, run_id)


def _lock_monitor(session: Session, monitor_id: int) -> bool:
    """The tick holds this lock for an instant when it looks for lost runs, so try for a while."""
    for _ in range(20):
        if try_lock(session, Lock.MONITOR, monitor_id):
            return True
        time.sleep(0.05)
    return False


def _perform(session: Session, run: SavedRun, report: Callable[[float], None]) -> None:
    monitor = run.monitor
    if monitor.progress is None or run.period >= monitor.progress.period:
        found = advance(session, monitor, run.period, now(), report)
    else:
        found = look_back(session, monitor, run.period)
    run.result = found.to_json(monitor.dataset.calendar)
    run.settings = monitor.settings.model_dump(mode="json")
    run.status, run.share_done, run.error, run.finished_at = "done", 1, None, now()


def _record(run_id: UUID, **values: object) -> None:
    with transaction() as session:
        session.execute(update(SavedRun).where(SavedRun.id == run_id).values(**values))
