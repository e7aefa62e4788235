"""Finds and describes alerts."""

from collections.abc import Sequence
from typing import Literal
from uuid import UUID

from sqlalchemy import Select, case, select
from sqlalchemy.orm import Session, contains_eager, joinedload

from forewarn.alerting.wording import rarity
from forewarn.data.results import Level
from forewarn.studies.results import percent
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts import state
from forewarn_backend.alerts.schemas import AlertOut, Update
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.core.links import alert_path
from forewarn_backend.core.settings import settings
from forewarn_backend.core.text import storable
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.tables import SavedMonitor

Status = Literal["open", "resolved"]
_TRIAGE = ("acknowledged_by", "assignee", "snoozed_until", "verdict", "event_type")
# One that only earlier settings found, and that nobody knows, is there for those who have its link.
_LISTED = SavedAlert.kept | ~SavedAlert.superseded
_WITH_ALL_IT_NEEDS = (
    select(SavedAlert)
    .join(SavedAlert.dataset)
    .options(contains_eager(SavedAlert.dataset), joinedload(SavedAlert.monitor))
)


def find(session: Session, actor: Actor, public_id: UUID) -> SavedAlert:
    if (alert := session.scalar(_visible(actor).where(SavedAlert.public_id == public_id))) is None:
        raise NotFoundError(f"There is no alert {public_id}.")
    return alert


def listed(
    session: Session,
    actor: Actor,
    *,
    dataset: str | None = None,
    monitor: str | None = None,
    status: Status | None = None,
    level: Level | None = None,
    before: int | None = None,
    limit: int | None = None,
) -> Sequence[SavedAlert]:
    """The last found comes first."""
    query = _visible(actor).where(_LISTED)
    if dataset is not None:
        query = query.where(Dataset.id == datasets.find(session, actor, dataset).id)
    if monitor is not None:
        query = query.join(SavedAlert.monitor).where(SavedMonitor.name == monitor)
    if status is not None:
        is_open = SavedAlert.resolved.is_(None)
        query = query.where(is_open if status == "open" else ~is_open)
    if level is not None:
        query = query.where(SavedAlert.level == level)
    if before is not None:
        query = query.where(SavedAlert.id < before)
    return session.scalars(query.order_by(SavedAlert.id.desc()).limit(limit)).all()


def last_ended(session: Session, actor: Actor, dataset: str | None, limit: int) -> list[SavedAlert]:
    """By the time of their end, which periods of different cadences do not give by themselves."""
    hours = case(
        {"hour": 1, "day": 24, "week": 168, "month": 730.5, "year": 8766}, value=Dataset.cadence
    )
    query = _visible(actor).where(_LISTED, SavedAlert.resolved.is_not(None))
    if dataset is not None:
        query = query.where(Dataset.name == storable(dataset))
    latest_first = ((SavedAlert.resolved * hours).desc(), SavedAlert.id)
    return list(session.scalars(query.order_by(*latest_first).limit(limit)))


def describe(saved: SavedAlert, actor: Actor | None = None) -> AlertOut:
    """With no actor, as it may leave the service."""
    alert, dataset = state.loaded(saved.state), saved.dataset
    cluster, label, mask = alert.headline, dataset.calendar.label, Mask.of(dataset, actor)
    hidden = mask.hides(cluster.observed)
    return AlertOut(
        id=saved.public_id,
        dataset=dataset.name,
        monitor=saved.monitor and saved.monitor.name,
        study=saved.study,
        status="open" if alert.resolved is None else "resolved",
        direction=alert.direction,
        level=alert.level,
        locations=list(cluster.locations),
        map_wide=cluster.map_wide,
        summary=saved.summary
        if saved.study
        else mask.sentence(saved.summary, alert.direction, cluster.observed),
        rarity=f"{percent(cluster.details['probability'])} likely"
        if saved.study
        else rarity(
            cluster.recurrence_days, cluster.extrapolated, cluster.provisional, alert.level
        ),
        opened=label(alert.opened),
        resolved=None if alert.resolved is None else label(alert.resolved),
        start=label(cluster.start),
        end=label(cluster.end),
        observed=None if hidden else cluster.observed,
        expected=cluster.expected,
        llr=None if hidden else cluster.llr,
        recurrence_days=cluster.recurrence_days,
        extrapolated=cluster.extrapolated,
        provisional=cluster.provisional,
        updates=[
            Update(time=label(c.found), locations=list(c.locations), level=c.level)
            for c in alert.notified
        ],
        replayed=not saved.announced,
        superseded=saved.superseded,
        stale=dataset.stale and alert.resolved is None,
        escalated=saved.triage is not None and saved.triage.escalated and alert.resolved is None,
        url=settings().public_url + alert_path(saved.public_id),
        **{field: getattr(saved.triage, field, None) for field in _TRIAGE},
    )


def _visible(actor: Actor) -> Select[SavedAlert]:
    return _WITH_ALL_IT_NEEDS.where(datasets.visible_to(actor))
