"""Finds the runs that are due or lost. Everything is read from Postgres, so nothing is missed."""

from datetime import datetime
from uuid import UUID

import structlog
from sqlalchemy import exists, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from forewarn_backend.core.database import Lock, try_lock
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.service import earliest_change
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs import service
from forewarn_backend.runs.tables import SavedRun
from forewarn_backend.work.attempts import LEASE

_log = structlog.get_logger()


def queue_due_runs(session: Session, at: datetime) -> None:
    busy = exists().where(SavedRun.monitor_id == SavedMonitor.id, SavedRun.finished_at.is_(None))
    complete: dict[int, int | None] = {}
    for monitor in session.scalars(select(SavedMonitor).where(~busy)).all():
        dataset = monitor.dataset
        names = {"dataset": dataset.name, "monitor": monitor.name}
        try:
            if not dataset.revision or is_up_to_date(monitor):
                continue
            with session.begin_nested():
                if dataset.id not in complete:
                    complete[dataset.id] = complete_through(session, dataset, at)
                period = due_period(session, monitor, complete[dataset.id])
                if period is not None and _is_staying(session, monitor.id):
                    service.queue(session, monitor, period)
        except OperationalError:
            raise
        except Exception:
            # One monitor's trouble must not stop the rest.
            _log.exception("cannot schedule", **names)


def runs_to_wake(session: Session, at: datetime) -> list[tuple[UUID, str]]:
    """The id and lane of each monitor's oldest unfinished run, if no worker has it in hand."""
    oldest: dict[int, SavedRun] = {}
    unfinished = select(SavedRun).where(SavedRun.finished_at.is_(None))
    for run in session.scalars(unfinished.order_by(SavedRun.created_at)):
        oldest.setdefault(run.monitor_id, run)
    woken = []
    for run in oldest.values():
        is_free = run.wake_at <= at and try_lock(session, Lock.MONITOR, run.monitor_id)
        if is_free and _is_staying(session, run.monitor_id):
            run.wake_at = at + LEASE
            woken.append((run.id, run.lane))
    return woken


def is_up_to_date(monitor: SavedMonitor) -> bool:
    progress, dataset = monitor.progress, monitor.dataset
    now = (dataset.last_period, dataset.revision, monitor.fingerprint)
    return (
        progress is not None and (progress.period, progress.revision, progress.fingerprint) == now
    )


def due_period(session: Session, monitor: SavedMonitor, complete: int | None) -> int | None:
    progress = monitor.progress
    if progress is None or complete is None:
        return complete
    if progress.fingerprint != monitor.fingerprint:
        return max(complete, progress.period)
    if complete >= progress.period + monitor.settings.run_every:
        return complete
    revised = earliest_change(session, monitor.dataset, progress.revision)
    return progress.period if revised is not None and revised <= progress.period else None


def _is_staying(session: Session, monitor_id: int) -> bool:
    """False while it is being deleted, which can wait for a long run. The tick must not wait."""
    query = select(SavedMonitor.id).where(SavedMonitor.id == monitor_id)
    held = query.with_for_update(read=True, key_share=True, skip_locked=True)
    return session.scalar(held) is not None
