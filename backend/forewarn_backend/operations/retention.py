"""Deletes what is older than the settings keep. Counts and alerts are never deleted."""

from datetime import datetime, timedelta

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from forewarn_backend.access.passwords import FAILURES_COUNT_FOR
from forewarn_backend.access.tables import AuditEntry, SignInFailure, SignInLink, UserSession
from forewarn_backend.core.database import Lock, now, transaction, try_lock
from forewarn_backend.core.settings import settings
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.baselines import layout_of
from forewarn_backend.monitors.tables import Baseline, Frame, SavedMonitor
from forewarn_backend.notify.tables import Delivery
from forewarn_backend.runs.tables import SavedRun


def prune(at: datetime | None = None) -> None:
    at = at or now()
    with transaction() as session:
        if not try_lock(session, Lock.RETENTION):
            return
        _prune_records(session, at)
        ids = session.scalars(select(Dataset.id)).all()
    for id_ in ids:
        with transaction() as session:
            _prune_maps(session, id_, at)


def _prune_records(session: Session, at: datetime) -> None:
    for expired in (
        delete(SignInLink).where(SignInLink.expires_at < at),
        delete(UserSession).where(UserSession.expires_at < at),
        delete(SignInFailure).where(SignInFailure.at < at - FAILURES_COUNT_FOR),
    ):
        session.execute(expired)
    if days := settings().keep_deliveries_days:
        old = Delivery.created_at < at - timedelta(days)
        session.execute(delete(Delivery).where(old, Delivery.due_at.is_(None)))
    if days := settings().keep_audit_days:
        session.execute(delete(AuditEntry).where(AuditEntry.at < at - timedelta(days)))


def _prune_maps(session: Session, dataset_id: int, at: datetime) -> None:
    ids = session.scalars(
        select(SavedMonitor.id).where(SavedMonitor.dataset_id == dataset_id)
    ).all()
    # A run in hand may be reading old baselines. Its dataset can wait until next time.
    if not all(try_lock(session, Lock.MONITOR, id_) for id_ in ids):
        return
    if (dataset := session.get(Dataset, dataset_id)) is None or dataset.last_period is None:
        return
    baselines = delete(Baseline).where(Baseline.dataset_id == dataset_id)
    session.execute(baselines.where(~Baseline.recipe.startswith(layout_of(dataset))))
    if not (days := settings().keep_frames_days):
        return
    # Back from the latest counts, not from today, so that a finished dataset keeps its last maps.
    latest = min(dataset.last_period, dataset.calendar.period_at(at))
    first_kept = latest - dataset.calendar.periods_in(days) + 1
    session.execute(baselines.where(Baseline.period < first_kept))
    # The rest of a frame is small, and later runs are rated against its score.
    old_heat = (Frame.monitor_id.in_(ids), Frame.period < first_kept, Frame.heat.is_not(None))
    session.execute(update(Frame).where(*old_heat).values(heat=None))
    old_runs = (SavedRun.period < first_kept, SavedRun.finished_at < at - timedelta(days))
    session.execute(delete(SavedRun).where(SavedRun.monitor_id.in_(ids), *old_runs))
