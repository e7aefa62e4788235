"""The settings that name a stream."""

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs.tables import StudySchedule
from forewarn_backend.monitors.tables import SavedMonitor, Timeline


def users_of(session: Session, dataset: Dataset, stream: str) -> list[str]:
    """The monitors and schedules that name it, for a message."""
    return [
        f'the {"monitor" if isinstance(user, SavedMonitor) else "study schedule"} "{user.name}"'
        for user in _users(session, dataset)
        if _renamed(user.fields, stream, "") != user.fields
    ]


def follow_rename(session: Session, dataset: Dataset, old: str, new: str) -> None:
    for user in _users(session, dataset):
        user.fields = _renamed(user.fields, old, new)
    own = select(Timeline).join(SavedMonitor).where(SavedMonitor.dataset_id == dataset.id)
    for timeline in session.scalars(own):
        timeline.settings = _renamed(timeline.settings, old, new)


def _users(session: Session, dataset: Dataset) -> list[SavedMonitor | StudySchedule]:
    return [
        *session.scalars(select(SavedMonitor).filter_by(dataset_id=dataset.id)),
        *session.scalars(select(StudySchedule).filter_by(dataset_id=dataset.id)),
    ]


def _renamed(value: Any, old: str, new: str, field: str = "") -> Any:
    if isinstance(value, dict):
        keys = {old: new} if field in ("effects", "risk_prior") else {}
        return {keys.get(key, key): _renamed(own, old, new, key) for key, own in value.items()}
    if isinstance(value, list):
        return [_renamed(item, old, new, field) for item in value]
    return new if value == old and field in ("stream", "streams") else value
