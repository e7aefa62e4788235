"""Withdraws the alerts that a map caused, once that map has been undone.

Whether an alert stands on the right map is known only when its monitor has replayed, so an undo
marks the alerts in doubt, and the tick settles them.
"""

from dataclasses import replace
from datetime import datetime

from sqlalchemy import delete, exists, literal, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Tracker
from forewarn.data.results import Json
from forewarn_backend.alerts import notifying, state
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.alerts.state import Tracking
from forewarn_backend.alerts.tables import Remark, SavedAlert
from forewarn_backend.core.database import Lock, try_lock
from forewarn_backend.counts import maps
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import frames
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.repairs.tables import DoubtedAlert
from forewarn_backend.work.recurrence import on_its_own


def doubt(session: Session, dataset: Dataset, revision: int) -> None:
    """Mark the alerts that were raised on the map which `revision` brought."""
    for after, through in maps.alerts_raised_under(session, dataset, revision):
        raised = select(SavedAlert.id, literal(revision)).where(
            SavedAlert.dataset_id == dataset.id,
            SavedAlert.monitor_id.is_not(None),
            SavedAlert.id.between(after + 1, through),
        )
        marking = insert(DoubtedAlert).from_select(["alert_id", "revision"], raised)
        session.execute(marking.on_conflict_do_nothing())


def settle(session: Session, at: datetime) -> None:
    """For the tick, which never waits: a monitor that is in use is left for the next."""
    doubted = exists().where(
        DoubtedAlert.alert_id == SavedAlert.id, SavedAlert.monitor_id == SavedMonitor.id
    )
    for monitor in session.scalars(select(SavedMonitor).where(doubted)).all():
        with on_its_own(session, dataset=monitor.dataset.name, monitor=monitor.name):
            if monitor.is_settled and _take(session, monitor):
                _settle(session, monitor, at)


def _take(session: Session, monitor: SavedMonitor) -> bool:
    """Its claim, then its dataset and itself, as a worker's commit would."""
    rows = (
        select(Dataset.id).filter_by(id=monitor.dataset_id),
        select(SavedMonitor.id).filter_by(id=monitor.id),
    )
    free = (row.with_for_update(key_share=True, skip_locked=True) for row in rows)
    if not (try_lock(session, Lock.MONITOR, monitor.id) and all(map(session.scalar, free))):
        return False
    session.expire_all()
    return monitor.is_settled


def _settle(session: Session, monitor: SavedMonitor, at: datetime) -> None:
    query = select(SavedAlert, DoubtedAlert.revision).join(DoubtedAlert)
    for row, revision in session.execute(query.where(SavedAlert.monitor_id == monitor.id)).all():
        if row.superseded:
            _withdraw(session, monitor, row, revision, at)
        session.execute(delete(DoubtedAlert).filter_by(alert_id=row.id))


def _withdraw(
    session: Session, monitor: SavedMonitor, row: SavedAlert, revision: int, at: datetime
) -> None:
    alert, live, plan = state.loaded(row.state | {"id": row.public_id}), monitor.live, monitor.plan
    assert live is not None
    if alert.ended_because == "corrected":
        return
    ended = live.period if alert.resolved is None else alert.resolved
    withdrawn = replace(alert, resolved=ended, ended_by="corrected")
    text = f"Withdrawn, as only the map of revision {revision} gave it, and that has been undone."
    session.add(Remark(alert_id=row.id, at=at, by="Forewarn", kind="correction", text=text))
    row.corrected_from = (row.corrected_from or row.summary) if row.announced else None
    locations = load_places(session, monitor.dataset).locations
    Ledger(session, monitor, locations, row.revision).write(withdrawn)
    tracking = Tracking.of(live.tracking)
    Tracker(plan.monitor, plan.calendar, tracking).correct(alert, withdrawn)
    live.tracking = tracking.to_json()

    def without(_: int, entries: list[Json]) -> list[Json]:
        return [entry for entry in entries if entry["id"] != str(alert.id)]

    frames.change_alerts(session, live, without)
    if row.announced:
        notifying.announce(session, row, "resolved", at)
