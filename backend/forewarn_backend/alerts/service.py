"""Finds and describes alerts."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import Literal
from uuid import UUID

from sqlalchemy import Select, case, select
from sqlalchemy.orm import Session, contains_eager, joinedload
from sqlalchemy.orm.attributes import set_committed_value

from forewarn.alerting.tracking import Alert
from forewarn.alerting.wording import coverage, rarity_of
from forewarn.data.results import Cluster, Level
from forewarn.studies.results import percent
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts import clipping, state
from forewarn_backend.alerts.schemas import AlertOut, Update
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now, session_of
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.core.links import alert_path
from forewarn_backend.core.settings import settings
from forewarn_backend.core.text import storable
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.disclosure import Disclosure
from forewarn_backend.monitors.tables import SavedMonitor

Status = Literal["open", "resolved"]
NO_FORECAST = "a share of the whole map's count"
_TRIAGE = ("acknowledged_by", "assignee", "snoozed_until", "verdict", "event_type")
# One that only earlier settings found, and that nobody knows, is there for those who have its link.
_LISTED = SavedAlert.kept | ~SavedAlert.superseded
_WITH_ALL_IT_NEEDS = (
    select(SavedAlert)
    .join(SavedAlert.dataset)
    .options(contains_eager(SavedAlert.dataset), joinedload(SavedAlert.monitor))
)


def find(session: Session, actor: Actor, public_id: UUID) -> SavedAlert:
    """The whole of it, so not for an actor who is limited to areas."""
    alert = find_part(session, actor, public_id)
    actor.require("read", alert.dataset.name)
    return alert


def find_part(session: Session, actor: Actor, public_id: UUID) -> SavedAlert:
    """What of it lies in the actor's areas. Its monitor and dataset are still whole."""
    query = _visible(actor).where(SavedAlert.public_id == public_id)
    if not (found := _inside(session, actor, query, 1)):
        raise NotFoundError(f"There is no alert {public_id}.")
    return found[0]


def listed(
    session: Session,
    actor: Actor,
    *,
    dataset: str | None = None,
    monitor: str | None = None,
    status: Status | None = None,
    level: Level | None = None,
    area: str | None = None,
    stream: str | None = None,
    before: int | None = None,
    limit: int | None = None,
) -> Sequence[SavedAlert]:
    """The last found comes first. Each is as `find_part` gives it. `stream` may be a group."""
    query = _visible(actor).where(_LISTED)
    if dataset is not None:
        query = query.where(Dataset.id == jurisdiction.find(session, actor, dataset)[0].id)
    if monitor is not None:
        query = query.join(SavedAlert.monitor).where(SavedMonitor.name == monitor)
    if status is not None:
        is_open = SavedAlert.resolved.is_(None)
        query = query.where(is_open if status == "open" else ~is_open)
    if level is not None:
        query = query.where(SavedAlert.level == level)
    if before is not None:
        query = query.where(SavedAlert.id < before)
    return _inside(session, actor, query.order_by(SavedAlert.id.desc()), limit, area, stream)


def last_ended(
    session: Session, actor: Actor, dataset: str | None, limit: int, area: str | None = None
) -> list[SavedAlert]:
    """By the time of their end, which periods of different cadences do not give by themselves."""
    hours = case(
        {"hour": 1, "day": 24, "week": 168, "month": 730.5, "year": 8766}, value=Dataset.cadence
    )
    query = _visible(actor).where(_LISTED, SavedAlert.resolved.is_not(None))
    if dataset is not None:
        query = query.where(Dataset.name == storable(dataset))
    latest_first = ((SavedAlert.resolved * hours).desc(), SavedAlert.id)
    return _inside(session, actor, query.order_by(*latest_first), limit, area)


def describe(saved: SavedAlert, actor: Actor | None = None) -> AlertOut:
    """With no actor, as it may leave the service."""
    return _described(saved, state.loaded(saved.state), Mask.of(saved.dataset, actor))


def describe_part(saved: SavedAlert, areas: Collection[str]) -> AlertOut | None:
    """For a channel that is limited to these areas. None if nothing of it is in them."""
    session = session_of(saved)
    own = Jurisdiction.of(session, saved.dataset, areas)
    part = clipping.clipped(session, saved, state.loaded(saved.state), own)
    return _described(saved, part, Mask.of(saved.dataset)) if part else None


def is_only_news_outside(saved: SavedAlert, areas: Collection[str]) -> bool:
    own = Jurisdiction.of(session_of(saved), saved.dataset, areas)
    return clipping.is_only_news_outside(state.loaded(saved.state), own)


def _described(saved: SavedAlert, alert: Alert, mask: Mask) -> AlertOut:
    dataset = saved.dataset
    cluster, label, triage = alert.headline, dataset.calendar.label, saved.triage
    disclosed, is_open = disclosure(saved, cluster, mask), alert.resolved is None
    observed, expected = disclosed.figures(cluster)
    days, withdrawn = (
        disclosed.recurrence(cluster.recurrence_days),
        alert.ended_because == "corrected",
    )
    is_part, beyond = clipping.BEYOND in cluster.details, bool(cluster.details.get(clipping.BEYOND))
    summary, how_rare = saved.summary, "no longer an alert"
    if saved.study:
        how_rare = f"{percent(cluster.details['probability'])} likely"
    else:
        if is_part:
            summary = _sentence_of_part(disclosed, cluster, withdrawn=withdrawn)
        elif mask or dataset.labels:
            summary = disclosed.sentence(cluster, withdrawn=withdrawn)
        if not withdrawn:
            how_rare = rarity_of(replace(cluster, recurrence_days=days), alert.level)
        if beyond:
            summary += ". It reaches beyond your areas"
            how_rare = how_rare if withdrawn or cluster.rule else "part of a wider alert"
    usual = cluster.expected if saved.study else expected.middle
    streams = cluster.streams_among(dataset.streams)
    locations = load_places(session_of(saved), dataset).locations
    return AlertOut(
        id=saved.public_id,
        dataset=dataset.name,
        monitor=saved.monitor and saved.monitor.name,
        study=saved.study,
        status="open" if is_open else "resolved",
        ended_because=alert.ended_because,
        direction=alert.direction,
        level=alert.level,
        locations=_ids(cluster, mask),
        streams=list(streams),
        strata=list(cluster.strata),
        groups=dataset.groups_of(streams),
        areas=locations.areas_holding(cluster.locations),
        reaches_beyond=beyond,
        rule=cluster.rule,
        map_wide=cluster.map_wide,
        summary=summary,
        covers=coverage(cluster, dataset.streams, dataset.calendar),
        timezone=dataset.timezone,
        rarity=how_rare,
        opened=label(alert.opened),
        resolved=None if alert.resolved is None else label(alert.resolved),
        start=label(cluster.start),
        end=label(cluster.end),
        observed=observed.exact,
        observed_between=None if observed.is_exact else (observed.low, observed.high),
        nowcast_between=cluster.nowcast if observed.is_exact and not withdrawn else None,
        expected=mask.baseline(cluster.expected).middle
        if clipping.has_no_forecast(cluster)
        else usual,
        llr=None if mask or is_part else cluster.llr,
        recurrence_days=None if withdrawn else days,
        extrapolated=cluster.extrapolated,
        provisional=cluster.provisional,
        updates=[
            Update(time=label(c.found), locations=_ids(c, mask), level=c.level)
            for c in alert.notified
        ],
        replayed=not saved.announced,
        superseded=saved.superseded,
        stale=dataset.stale and is_open,
        escalated=is_open and triage is not None and triage.escalated,
        needs_attention=is_open and not (triage and triage.is_dealt_with(now())),
        version=str(saved.version or 0),
        url=settings().public_url + alert_path(saved.public_id),
        **{field: getattr(triage, field, None) for field in _TRIAGE},
    )


def _sentence_of_part(disclosed: Disclosure, part: Cluster, *, withdrawn: bool) -> str:
    """It says no more than the part's own figures do, which may go against the whole."""
    if clipping.has_no_forecast(part):
        return disclosed.sentence(part, withdrawn=withdrawn, against=NO_FORECAST)
    observed, expected = disclosed.figures(part)
    if observed.high < expected.low or observed.low > expected.high:
        part = replace(part, direction="quieter" if observed.high < expected.low else "busier")
    return disclosed.sentence(part, withdrawn=withdrawn)


def disclosure(saved: SavedAlert, cluster: Cluster, mask: Mask) -> Disclosure:
    periods = range(cluster.start, cluster.end + 1)
    return Disclosure(session_of(saved), saved.dataset, saved.monitor, periods, mask)


def _ids(cluster: Cluster, mask: Mask) -> list[str]:
    """Some methods put the likeliest first, which would rank the hidden counts."""
    return sorted(cluster.locations) if mask else list(cluster.locations)


def _visible(actor: Actor) -> Select[SavedAlert]:
    return _WITH_ALL_IT_NEEDS.where(datasets.visible_to(jurisdiction.trusted(actor)))


def _inside(
    session: Session,
    actor: Actor,
    query: Select[SavedAlert],
    limit: int | None,
    area: str | None = None,
    stream: str | None = None,
) -> list[SavedAlert]:
    """Every alert that an actor is given comes this way, and is cut to their areas in memory."""
    if (actor.areas, area, stream) == (None, None, None):
        return list(session.scalars(query.limit(limit)))
    within = cache(partial(Jurisdiction.of, session))

    def is_wanted(saved: SavedAlert) -> bool:
        dataset, alert = saved.dataset, state.loaded(saved.state)
        streams = alert.headline.streams_among(dataset.streams)
        if stream is not None and stream not in (*streams, *dataset.groups_of(streams)):
            return False
        if actor.areas is not None:
            if (
                part := clipping.clipped(session, saved, alert, within(dataset, actor.areas))
            ) is None:
                return False
            alert = part
            # As if they had been loaded so: they are never written back.
            set_committed_value(saved, "state", state.dumped(alert))
            set_committed_value(saved, "summary", describe(saved, actor).summary)
        return area is None or bool(within(dataset, (area,)).among(alert.headline.locations))

    return list(islice(filter(is_wanted, session.scalars(query).all()), limit))
