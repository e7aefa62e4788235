"""What officers found their alerts to be, for baselines and for learning."""

from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Direction
from forewarn_backend.alerts import state
from forewarn_backend.alerts.tables import SavedAlert, Triage
from forewarn_backend.datasets.tables import Dataset


class Judged(NamedTuple):
    """From `start` to `end` inclusive, as periods: all that the alert has covered so far."""

    locations: tuple[str, ...]
    start: int
    end: int
    verdict: str
    event_type: str | None
    direction: Direction


def of_dataset(session: Session, dataset: Dataset) -> list[Judged]:
    query = (
        select(SavedAlert.state, Triage.verdict, Triage.event_type)
        .join(Triage)
        .where(SavedAlert.dataset_id == dataset.id, Triage.verdict.is_not(None))
        .order_by(SavedAlert.id)
    )
    judged = []
    for stored, verdict, event_type in session.execute(query):
        alert = state.loaded(stored)
        clusters = (*alert.notified, alert.peak)
        locations = tuple(sorted({id_ for cluster in clusters for id_ in cluster.locations}))
        start = min(cluster.start for cluster in clusters)
        judged.append(
            Judged(locations, start, alert.latest.end, str(verdict), event_type, alert.direction)
        )
    return judged
