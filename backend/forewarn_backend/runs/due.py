"""Finds the runs that are due or lost. Everything is read from Postgres, so nothing is missed."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from forewarn_backend.core.database import Lock
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs import service
from forewarn_backend.runs.tables import SavedRun
from forewarn_backend.work.recurrence import on_its_own


def queue_due_runs(session: Session, at: datetime) -> None:
    unfinished = exists().where(
        SavedRun.monitor_id == SavedMonitor.id, SavedRun.finished_at.is_(None)
    )
    idle = select(SavedMonitor, unfinished).where(~unfinished.where(~SavedRun.in_history))
    complete: dict[int, int | None] = {}
    for monitor, is_in_history in session.execute(idle).all():
        dataset = monitor.dataset
        with on_its_own(session, dataset=dataset.name, monitor=monitor.name):
            if not dataset.has_counts or is_up_to_date(monitor):
                continue
            if dataset.id not in complete:
                complete[dataset.id] = complete_through(session, dataset, at)
            # While its history is in hand, only new counts call for another run.
            due = news_period if is_in_history else due_period
            period = due(session, monitor, complete[dataset.id])
            if period is not None and _is_staying(session, monitor.id):
                service.queue(session, monitor, period)


def runs_to_wake(session: Session, at: datetime) -> list[tuple[UUID, str]]:
    """The id and lane of the oldest unfinished run for each claim that no worker has."""
    oldest: dict[tuple[Lock, int], SavedRun] = {}
    unfinished = select(SavedRun).where(SavedRun.finished_at.is_(None))
    for run in session.scalars(unfinished.order_by(SavedRun.created_at)):
        oldest.setdefault(run.lock, run)
    # New monitors start one at a time, so that other live workers are left for new periods.
    new = set(session.scalars(select(SavedMonitor.id).where(~SavedMonitor.live.has())))
    starting = [
        lock for lock, run in oldest.items() if run.monitor_id in new and not run.in_history
    ]
    for lock in starting[1:]:
        del oldest[lock]
    return [
        (run.id, run.lane)
        for lock, run in oldest.items()
        if run.wake_at <= at
        and _is_staying(session, run.monitor_id)
        and run.should_wake(session, lock, at)
    ]


def is_up_to_date(monitor: SavedMonitor) -> bool:
    live, dataset = monitor.live, monitor.dataset
    if live is None or (live.period, live.revision) != (dataset.last_period, dataset.revision):
        return False
    return not monitor.has_history_to_do


def due_period(session: Session, monitor: SavedMonitor, complete: int | None) -> int | None:
    if monitor.live is None or complete is None:
        return complete
    if monitor.has_history_to_do:
        return max(complete, monitor.live.period)
    return news_period(session, monitor, complete)


def news_period(session: Session, monitor: SavedMonitor, complete: int | None) -> int | None:
    """The period to run, if a live monitor has counts that it has not seen."""
    if (live := monitor.live) is None or complete is None:
        return None
    if complete >= live.last_tracked + live.settings["run_every"]:
        return complete
    return live.period if service.is_corrected(session, monitor) else None


def _is_staying(session: Session, monitor_id: int) -> bool:
    """False while it is being deleted. The tick must not wait for that."""
    query = select(SavedMonitor.id).where(SavedMonitor.id == monitor_id)
    held = query.with_for_update(read=True, key_share=True, skip_locked=True)
    return session.scalar(held) is not None
