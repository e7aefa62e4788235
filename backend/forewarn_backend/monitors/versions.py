"""Keeps a monitor's `model_version` true to its `events`, since every run records both."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.monitor.gfss import GfssFields
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.tables import LearnedModel, SavedMonitor


def with_learned_events(session: Session, dataset: Dataset, monitor: str, fields: Json) -> Json:
    """The fields, with the events of the version that they name, if they name one."""
    if (version := fields.get("model_version")) is None:
        return fields
    query = (
        select(LearnedModel.version, LearnedModel.events)
        .join(SavedMonitor, SavedMonitor.id == LearnedModel.monitor_id)
        .where(SavedMonitor.dataset_id == dataset.id, SavedMonitor.name == monitor)
    )
    learned = {number: events for number, events in session.execute(query) if events}
    if not isinstance(version, int) or version not in learned:
        known = ", ".join(map(str, sorted(learned))) or "none"
        raise InputError(f'"{monitor}" has no learned model {version!r}. Those it has: {known}.')
    # Another version's events are no conflict: someone has changed the number and nothing else.
    given = fields.get("events")
    if given is not None and _in_full(given) not in map(_in_full, learned.values()):
        raise InputError(
            f"These events are not those of model {version}. Leave out model_version to use your "
            "own, or leave out events to use the model's."
        )
    return fields | {"events": learned[version]}


def _in_full(events: object) -> object:
    try:
        return GfssFields.model_validate({"events": events, "severities": [1]}).events
    except ValueError:
        return events
