"""What becomes of a dataset's monitors when every count has been taken back."""

from dataclasses import replace

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn.alerting.corrections import as_recounted
from forewarn_backend.alerts import state
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.counts import panels
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors import timelines
from forewarn_backend.monitors.tables import Timeline
from forewarn_backend.notices.tables import SavedNotice


def start_over(session: Session, dataset: Dataset) -> None:
    """No monitor can run on nothing, so its alerts are withdrawn here, and it starts afresh."""
    locations = load_places(session, dataset).locations
    for monitor in monitors.listed(session, dataset):
        ledger = Ledger(session, timelines.hold(session, monitor.id), locations, dataset.revision)
        for row in session.scalars(select(SavedAlert).filter_by(monitor_id=monitor.id)).all():
            alert = state.loaded(row.state | {"id": row.public_id})
            if alert.ended_because == "corrected":
                continue
            span = (min(c.start for c in alert.clusters), max(c.end for c in alert.clusters))
            before, after = (
                panels.of_every_location(session, dataset, *span, revision)
                for revision in (row.revision, None)
            )
            ended = alert.latest.found if alert.resolved is None else alert.resolved
            empty = replace(
                as_recounted(alert, before, after), resolved=ended, ended_by="corrected"
            )
            ledger.correct(alert, empty, now())
        for table in (Timeline, SavedNotice):
            session.execute(delete(table).filter_by(monitor_id=monitor.id))
