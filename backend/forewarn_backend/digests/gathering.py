"""What a digest says: the alerts that it held, those still open, and what was checked."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.alerting.wording import when
from forewarn.data.periods import find_zone
from forewarn.data.results import Json
from forewarn.phrases import counted, joined
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.settings import settings
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.places import has_places, load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import coverage
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.notify import filters
from forewarn_backend.notify.tables import HeldEvent, Webhook

_MOST_LISTED = 100


def digest_of(session: Session, webhook: Webhook, held: Sequence[HeldEvent], at: datetime) -> Json:
    events: dict[UUID, list[str]] = {}
    for each in held:
        events.setdefault(each.alert, []).append(each.event)
    news = session.scalars(select(SavedAlert).where(SavedAlert.public_id.in_(events))).all()
    still = [saved for saved in _open_for(session, webhook) if saved.public_id not in events]
    told = [
        data | {"events": list(dict.fromkeys(events.get(saved.public_id, ())))}
        for saved in (*sorted(news, key=lambda saved: saved.id), *still)
        if (data := _as_told(webhook, saved))
    ]
    checked, zone = list(_checked(session, webhook, at)), find_zone(webhook.digest_timezone)
    since = (webhook.digest_from or at).astimezone(zone)
    return {
        "from": since.isoformat(),
        "to": at.astimezone(zone).isoformat(),
        "summary": f"{_of_alerts(told, since)} {_of_checks(checked)}",
        "alerts": told[:_MOST_LISTED],
        "alerts_left_out": len(told[_MOST_LISTED:]),
        "checked": checked,
        "url": settings().public_url + "/",
    }


def _open_for(session: Session, webhook: Webhook) -> list[SavedAlert]:
    """Without those that a verdict has closed."""
    if webhook.events and not any(event.startswith("alert.") for event in webhook.events):
        return []
    found = alerts.listed(session, SYSTEM, status="open")
    return [a for a in found if not (a.triage and a.triage.verdict and not a.triage.escalated)]


def _as_told(webhook: Webhook, saved: SavedAlert) -> Json | None:
    """None if it is not for this channel, whose filters may have changed since it was held."""
    areas = webhook.areas
    if (told := alerts.describe_part(saved, areas) if areas else alerts.describe(saved)) is None:
        return None
    data = told.model_dump(mode="json")
    # As its end would be: for any level that it has had.
    return data if filters.is_of_interest(webhook, "alert.resolved", data) else None


def _of_alerts(told: list[Json], since: datetime) -> str:
    events = Counter(event for alert in told for event in alert["events"])
    new = counted(events["alert.opened"], "new alert") if events["alert.opened"] else "No new alert"
    still = sum(
        alert["status"] == "open" and "alert.opened" not in alert["events"] for alert in told
    )
    more = {"changed": events["alert.updated"], "ended": events["alert.resolved"]}
    more["still open from before"] = still
    rest = "".join(f", {number} {what}" for what, number in more.items() if number)
    return f"{new} since {since:%a} {since.day} {since:%b, %H:%M %Z}{rest}."


def _of_checks(checked: list[Json]) -> str:
    if not checked:
        return "Nothing was checked: there is no dataset for this channel."
    if behind := [each["dataset"] for each in checked if not each["up_to_date"]]:
        return f"NOT fully checked: {joined(behind, 'dataset')}."
    return f"Checked: {joined([each['dataset'] for each in checked], 'dataset')}."


def _checked(session: Session, webhook: Webhook, at: datetime) -> Iterator[Json]:
    for dataset in datasets.listed(session, SYSTEM):
        if webhook.datasets and dataset.name not in webhook.datasets:
            continue
        own = Jurisdiction.of(session, dataset, webhook.areas or None)
        wanted = set(webhook.streams)
        streams = [
            s for s in dataset.streams if not wanted or wanted & {s, *dataset.groups_of([s])}
        ]
        if not own.is_empty and (streams or not wanted):
            yield _check(session, dataset, webhook.areas or None, streams, at)


def _check(
    session: Session, dataset: Dataset, areas: coverage.Areas, streams: list[str], at: datetime
) -> Json:
    known = [
        monitor
        for monitor in coverage.reaching(session, dataset, areas)
        if not monitor.settings.streams or set(monitor.settings.streams) & set(streams)
    ]
    watched, places = set[str](), set[str]()
    for monitor in known if has_places(session, dataset) else ():
        watched |= set(monitor.settings.streams or dataset.streams) - dataset.streams_off
        inside = coverage.within(session, monitor, areas)
        places.update(inside.among(load_places(session, dataset).locations.ids))
    streams = [stream for stream in streams if stream in watched]
    reached = [monitor.live.period for monitor in known if monitor.live]
    through = min(reached) if reached else None
    fault, done = None if streams and places else "No monitor watches it.", ""
    if fault is None and through is not None:
        what = f"{counted(len(streams), 'stream')} at {counted(len(places), 'location')}"
        done = f"{what} checked up to {when(dataset.calendar, through)}."
    fault = fault or _fault(session, dataset, known, areas, at)
    return {
        "dataset": dataset.name,
        "monitors": [monitor.name for monitor in known],
        "streams": streams,
        "locations": len(places),
        "through": None if through is None else dataset.calendar.label(through),
        "up_to_date": fault is None,
        "summary": " ".join(filter(None, (f"{dataset.name}:", done, fault))),
    }


def _fault(
    session: Session,
    dataset: Dataset,
    known: Sequence[SavedMonitor],
    areas: coverage.Areas,
    at: datetime,
) -> str | None:
    """Why a lack of alerts would be no all-clear."""
    if dataset.stale:
        return "Its feed is silent."
    if (complete := complete_through(session, dataset, at)) is None:
        return "It has no complete counts yet."
    for monitor in known:
        if monitor.live is None or monitor.live.period + monitor.settings.run_every <= complete:
            return f'The monitor "{monitor.name}" has not reached its latest counts.'
        latest = range(monitor.live.period, monitor.live.period + 1)
        if why := coverage.blindness(session, monitor, latest, areas):
            return why
    return None
