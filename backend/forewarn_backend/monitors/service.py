"""Saves, finds and describes monitors."""

from collections.abc import Sequence
from contextlib import suppress

from sqlalchemy import bindparam, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session, contains_eager

from forewarn.data.panel import check_streams
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.estimate.limits import Estimate
from forewarn.monitor import Monitor
from forewarn.monitor.plan import Plan, plan_of
from forewarn.pipeline.forecasting import check_forecastable, forecaster_of
from forewarn.pipeline.scanner import Scanner
from forewarn.scan.scores.bernoulli import NO_DENOMINATORS
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Action, Actor
from forewarn_backend.access.meanwhile import check_unchanged
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.settings import settings
from forewarn_backend.core.text import storable
from forewarn_backend.core.versions import version_of
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.datasets.schemas import DatasetIn
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import auditing, estimates, timelines
from forewarn_backend.monitors.defaults import monitor_of
from forewarn_backend.monitors.schemas import MonitorOut
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.monitors.versions import with_learned_events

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


def put(
    session: Session,
    actor: Actor,
    dataset_name: str,
    name: str,
    fields: Json,
    if_match: str | None = None,
) -> SavedMonitor:
    """The scheduler notices a new or changed monitor, and replays what that touches."""
    dataset = datasets.find(session, actor, dataset_name, "manage")
    datasets.check_name(name)
    fields = with_learned_events(session, dataset, name, fields)
    fits = settings().limits.share(estimate(session, dataset, name, fields)) <= 1
    _check_can_run(session, dataset, monitor_of(fields, dataset))
    before = auditing.fields_before(session, dataset, name)
    path = f"{dataset.path}/monitors/{name}"
    check_unchanged(session, if_match, f'The monitor "{name}"', path, before)
    session.execute(
        insert(SavedMonitor)
        .values(dataset_id=dataset.id, name=name, fields=storable(fields))
        .on_conflict_do_update(index_elements=["dataset_id", "name"], set_={"fields": fields})
    )
    saved = find(session, actor, dataset_name, name, "manage")
    saved.held_to_limits |= fits
    auditing.record_change(session, actor, saved, before)
    return saved


def estimate(session: Session, dataset: Dataset, name: str, fields: Json) -> Estimate:
    """What saving these fields would cost, or a refusal. It builds nothing, so it is quick."""
    wanted, before = monitor_of(fields, dataset), None
    check_calendar(wanted, dataset)
    if saved := session.scalar(_NAMED, {"dataset": dataset.name, "name": storable(name)}):
        with suppress(InputError):
            before = monitor_of(saved.fields, dataset)
    return estimates.check_change(session, dataset, wanted, before)


def amend(
    session: Session,
    actor: Actor,
    dataset_name: str,
    name: str,
    changes: Json,
    if_match: str | None = None,
) -> SavedMonitor:
    """Change some of a monitor's fields, and keep the rest as they are now."""
    monitor = find(session, actor, dataset_name, name, "manage")
    datasets.hold(session, monitor.dataset_id)
    fields = auditing.fields_before(session, monitor.dataset, name) or {}
    kept = {field: value for field, value in (fields | changes).items() if value is not None}
    return put(session, actor, dataset_name, name, kept, if_match)


def delete(session: Session, actor: Actor, dataset_name: str, name: str) -> None:
    """A run of it stops at its next commit."""
    monitor = find(session, actor, dataset_name, name, "manage")
    datasets.hold(session, monitor.dataset_id)
    audit.record(session, actor, f"Deleted {monitor.title}", monitor.path, monitor.fields)
    session.delete(monitor)
    timelines.drop_unused_baselines(session, monitor.dataset)


def put_dataset(
    session: Session, actor: Actor, name: str, wanted: DatasetIn, if_match: str | None = None
) -> Dataset:
    """As `datasets.put`, but it refuses a calendar on which one of its monitors could not run."""
    clock = select(Dataset.cadence, Dataset.timezone).where(Dataset.name == storable(name))
    before = session.execute(clock).first()
    dataset = datasets.put(session, actor, name, wanted, if_match)
    if before == (dataset.cadence, dataset.timezone):
        return dataset
    for monitor in listed(session, dataset):
        try:
            _check_can_run(session, dataset, monitor_of(monitor.fields, dataset))
        except InputError as error:
            raise InputError(
                f'The monitor "{monitor.name}" could no longer run, so change it first. {error}'
            ) from None
    return dataset


def layer(monitor: SavedMonitor) -> Json:
    if monitor.live is None:
        raise ConflictError(f'"{monitor.name}" has not run yet.')
    return monitor.live.layer


def describe(monitor: SavedMonitor) -> MonitorOut:
    return MonitorOut(
        name=monitor.name,
        dataset=monitor.dataset.name,
        version=version_of(monitor.fields),
        fields=monitor.fields,
        settings=monitor.settings.model_dump(mode="json"),
        through=monitor.live and monitor.dataset.calendar.label(monitor.live.period),
        replaying=monitor.dataset.has_counts and monitor.has_history_to_do,
        provisional=monitor.is_provisional,
        estimate=estimates.describe(monitor),
    )


def check_calendar(monitor: Monitor, dataset: Dataset) -> Plan:
    """Refuse what could not run at the dataset's cadence, on any map."""
    plan = plan_of(monitor, dataset.calendar)
    if plan.baselines != "none":
        check_forecastable(dataset.calendar)
    forecaster_of(plan)
    return plan


def _check_can_run(session: Session, dataset: Dataset, monitor: Monitor) -> None:
    """Refuse now what would otherwise fail later, in a worker, where nobody is looking."""
    if dataset.streams:
        check_streams(sorted(monitor.streams or ()), dataset.streams)
    plan = check_calendar(monitor, dataset)
    lacks_denominators = dataset.streams and not dataset.has_denominators
    if lacks_denominators and plan.score and plan.score.needs_denominators:
        raise InputError(NO_DENOMINATORS)
    try:
        geography = load_geography(session, dataset)
    except ConflictError:
        return  # no locations yet
    Scanner(plan, geography)
