"""Saves, finds and describes monitors."""

from collections.abc import Sequence

from sqlalchemy import bindparam, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session, contains_eager

from forewarn.data.panel import check_streams
from forewarn.data.results import Json
from forewarn.monitor import Monitor, registry
from forewarn.monitor.classic import STUDY_SCORES
from forewarn.monitor.core import REGION_SCANS
from forewarn.pipeline.in_memory import check_forecastable
from forewarn.pipeline.pipeline import Pipeline
from forewarn_backend.access.actor import Action, Actor
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.text import storable
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.event_types.versions import with_learned_events
from forewarn_backend.monitors.defaults import monitor_of
from forewarn_backend.monitors.schemas import MonitorOut
from forewarn_backend.monitors.tables import SavedMonitor

_NAMED = (
    select(SavedMonitor)
    .join(SavedMonitor.dataset)
    .options(contains_eager(SavedMonitor.dataset))
    .where(Dataset.name == bindparam("dataset"), SavedMonitor.name == bindparam("name"))
    .execution_options(populate_existing=True)
)


def find(
    session: Session, actor: Actor, dataset_name: str, name: str, action: Action = "read"
) -> SavedMonitor:
    actor.require(action, dataset_name)
    names = {"dataset": storable(dataset_name), "name": storable(name)}
    if (monitor := session.scalar(_NAMED, names)) is None:
        datasets.find(session, actor, dataset_name, action)
        raise NotFoundError(f'"{dataset_name}" has no monitor "{name}".')
    return monitor


def listed(
    session: Session, dataset: Dataset, after: int = 0, limit: int | None = None
) -> Sequence[SavedMonitor]:
    query = select(SavedMonitor).where(SavedMonitor.dataset_id == dataset.id)
    return session.scalars(
        query.where(SavedMonitor.id > after).order_by(SavedMonitor.id).limit(limit)
    ).all()


def put(session: Session, actor: Actor, dataset_name: str, name: str, fields: Json) -> SavedMonitor:
    """The scheduler notices a new or changed monitor, and replays its history."""
    dataset = datasets.find(session, actor, dataset_name, "manage")
    datasets.check_name(name)
    fields = with_learned_events(session, dataset, name, fields)
    _check_can_run(session, dataset, monitor_of(fields, dataset))
    session.execute(
        insert(SavedMonitor)
        .values(dataset_id=dataset.id, name=name, fields=storable(fields))
        .on_conflict_do_update(index_elements=["dataset_id", "name"], set_={"fields": fields})
    )
    return find(session, actor, dataset_name, name, "manage")


def delete(session: Session, actor: Actor, dataset_name: str, name: str) -> None:
    session.delete(find(session, actor, dataset_name, name, "manage"))


def layer(monitor: SavedMonitor) -> Json:
    if monitor.progress is None:
        raise ConflictError(f'"{monitor.name}" has not run yet.')
    return monitor.progress.layer


def describe(monitor: SavedMonitor) -> MonitorOut:
    return MonitorOut(
        name=monitor.name,
        dataset=monitor.dataset.name,
        fields=monitor.fields,
        settings=monitor.settings.model_dump(mode="json"),
        through=monitor.progress and monitor.dataset.calendar.label(monitor.progress.period),
    )


def _check_can_run(session: Session, dataset: Dataset, monitor: Monitor) -> None:
    """Refuse now what would otherwise fail later, in a worker, where nobody is looking."""
    for field in ("method", "score", "forecast"):
        registry.find(field, getattr(monitor, field))
    if dataset.streams:
        check_streams(sorted(monitor.streams or ()), dataset.streams)
    if monitor.score not in STUDY_SCORES or monitor.method not in REGION_SCANS:
        check_forecastable(dataset.calendar)
    try:
        geography = load_geography(session, dataset)
    except ConflictError:
        return  # no locations yet
    Pipeline(monitor, geography, dataset.calendar)
