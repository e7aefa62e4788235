"""The settings that name a stream."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.alerting.rules import meant_by
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs.tables import StudySchedule
from forewarn_backend.monitors.tables import SavedMonitor, Timeline
from forewarn_backend.notify.tables import Webhook


def users_of(session: Session, dataset: Dataset, stream: str) -> list[str]:
    """The monitors and schedules that name it, for a message."""
    return [
        f'the {"monitor" if isinstance(user, SavedMonitor) else "study schedule"} "{user.name}"'
        for user in _users(session, dataset)
        if _renamed(user.fields, dataset.streams, stream, "") != user.fields
    ]


def follow_rename(
    session: Session, dataset: Dataset, known: Sequence[str], old: str, new: str
) -> None:
    """`known` are the streams that it had."""
    for user in _users(session, dataset):
        user.fields = _renamed(user.fields, known, old, new)
    own = select(Timeline).join(SavedMonitor).where(SavedMonitor.dataset_id == dataset.id)
    for timeline in session.scalars(own):
        timeline.settings = _renamed(timeline.settings, known, old, new)
    for channel in session.scalars(select(Webhook)):
        if old in channel.streams and dataset.name in (channel.datasets or [dataset.name]):
            # Another of its datasets may still have a stream of the old name.
            kept = [name for name in channel.streams if name != old or len(channel.datasets) != 1]
            channel.streams = list(dict.fromkeys([*kept, new]))


def _users(session: Session, dataset: Dataset) -> list[SavedMonitor | StudySchedule]:
    return [
        *session.scalars(select(SavedMonitor).filter_by(dataset_id=dataset.id)),
        *session.scalars(select(StudySchedule).filter_by(dataset_id=dataset.id)),
    ]


def _renamed(value: Any, known: Sequence[str], old: str, new: str, field: str = "") -> Any:
    if field == "rules" and isinstance(value, dict):
        return value | {"stream": new} if meant_by(value["stream"], known) == old else value
    if isinstance(value, dict):
        keys = {old: new} if field in ("effects", "risk_prior") else {}
        return {
            keys.get(key, key): _renamed(own, known, old, new, key) for key, own in value.items()
        }
    if isinstance(value, list):
        return [_renamed(item, known, old, new, field) for item in value]
    return new if value == old and field in ("stream", "streams") else value
