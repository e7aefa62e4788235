"""What officers found their alerts to be, for baselines and for learning."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Cluster, Direction, Json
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
    return [judged(*row) for row in session.execute(query)]


def judged(stored: Json, verdict: str | None, event_type: str | None) -> Judged:
    """From an alert's stored state."""
    alert = state.loaded(stored)
    clusters = (*alert.notified, alert.peak)
    locations = tuple(sorted({id_ for cluster in clusters for id_ in cluster.locations}))
    start = min(cluster.start for cluster in clusters)
    return Judged(locations, start, alert.latest.end, str(verdict), event_type, alert.direction)


def typed(session: Session, dataset: Dataset, limit: int | None = None) -> Sequence[SavedAlert]:
    """Those that were confirmed and given an event type, the latest first."""
    query = select(SavedAlert).join(Triage).where(SavedAlert.dataset_id == dataset.id)
    query = query.where(Triage.verdict == "confirmed", Triage.event_type.is_not(None))
    return session.scalars(
        query.order_by(SavedAlert.opened.desc(), SavedAlert.id).limit(limit)
    ).all()


def confirmed(session: Session, dataset: Dataset) -> list[tuple[UUID, str | None, Cluster]]:
    """Each confirmed alert's id and event type, and the cluster with which it opened."""
    query = (
        select(SavedAlert.public_id, Triage.event_type, SavedAlert.state)
        .join(Triage)
        .where(SavedAlert.dataset_id == dataset.id, Triage.verdict == "confirmed")
        .order_by(SavedAlert.opened, SavedAlert.id)
    )
    rows = session.execute(query)
    return [(id_, kind, state.loaded(stored).notified[0]) for id_, kind, stored in rows]
