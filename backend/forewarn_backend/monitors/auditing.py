"""Puts a change of a monitor in the audit log."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.defaults import monitor_of
from forewarn_backend.monitors.tables import SavedMonitor


def fields_before(session: Session, dataset: Dataset, name: str) -> Json | None:
    """Locked, so that they are still the ones that the change replaces. None for a new monitor."""
    query = select(SavedMonitor.fields).filter_by(dataset_id=dataset.id, name=name)
    return session.scalar(query.with_for_update(key_share=True))


def record_change(session: Session, actor: Actor, saved: SavedMonitor, before: Json | None) -> None:
    """A field that is left out is logged at its default, so writing that out is no change."""
    if before is None:
        audit.record(session, actor, f"Made {saved.title}", saved.path, after=saved.fields)
        return
    named = {*before, *saved.fields}
    old, new = (
        monitor_of(fields, saved.dataset).model_dump(mode="json", include=named)
        for fields in (before, saved.fields)
    )
    audit.record(session, actor, f"Changed {saved.title}", saved.path, old, new)
