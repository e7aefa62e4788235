"""Deletes what is older than the settings keep. Counts and alerts are never deleted."""

from datetime import datetime, timedelta

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from forewarn_backend.access.passwords import FAILURES_COUNT_FOR
from forewarn_backend.access.tables import AuditEntry, SignInFailure, SignInLink, UserSession
from forewarn_backend.core.database import Lock, now, transaction, try_lock
from forewarn_backend.core.settings import settings
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import frames, timelines
from forewarn_backend.monitors.tables import Baseline, SavedMonitor, SavedScan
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
    if not datasets.hold(session, dataset_id):
        return
    dataset = session.get_one(Dataset, dataset_id)
    ours = select(SavedMonitor.id).where(SavedMonitor.dataset_id == dataset_id)
    # Held, so that no worker is writing the rows that are about to change.
    ids = session.scalars(ours.order_by(SavedMonitor.id).with_for_update(key_share=True)).all()
    for id_ in ids:
        if try_lock(session, Lock.HISTORY, id_):  # a replay that failed leaves its draft
            timelines.drop_unused_scans(session, session.get_one(SavedMonitor, id_))
    timelines.drop_unused_baselines(session, dataset)
    if (first_kept := frames.first_kept(dataset, at)) is None:
        return
    old_baselines = (Baseline.dataset_id == dataset_id, Baseline.period < first_kept)
    session.execute(delete(Baseline).where(*old_baselines))
    # The rest of a scan is small, and lets a new budget rate it again.
    old_heat = (SavedScan.period < first_kept, SavedScan.heat.is_not(None))
    session.execute(
        update(SavedScan).where(SavedScan.monitor_id.in_(ids), *old_heat).values(heat=None)
    )
    long_ago = at - timedelta(settings().keep_frames_days)
    old_runs = (SavedRun.period < first_kept, SavedRun.finished_at < long_ago)
    session.execute(delete(SavedRun).where(SavedRun.monitor_id.in_(ids), *old_runs))
