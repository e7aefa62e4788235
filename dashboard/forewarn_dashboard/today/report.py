"""The situation on paper. It leaves the service, so small counts are masked for everyone."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts import triage
from forewarn_backend.alerts.evidence import Evidence
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_dashboard import parts
from forewarn_dashboard.alert import evidence
from forewarn_dashboard.alert.labels import facts, source, tags
from forewarn_dashboard.context import actor
from forewarn_dashboard.elements import Native
from forewarn_dashboard.live import live
from forewarn_dashboard.today.situation import Situation, extreme_first
from forewarn_dashboard.words import clock, when_and_zone

_ENDED_SHOWN = 10
_ALERTS_WITH_PICTURES = 8


def layout(session: Session, query: Mapping[str, str]) -> Any:
    dataset = query.get("dataset")
    printer = Native("button", "Print", className="primary", **{"data-command": "print"})
    lead = _byline(session, dataset=dataset)
    body = _report(session, dataset=dataset)
    return parts.page("Situation report", body, lead=lead, tools=[printer], look="paper")


@live(seconds=10)
def _byline(session: Session, dataset: str | None) -> Any:
    known = jurisdiction.listed(session, actor())
    zones = {each.calendar.zone for each in known if dataset in (None, each.name)}
    zone = zones.pop() if len(zones) == 1 else UTC
    return f"{dataset or 'All datasets'} · {clock(now(), zone)} · prepared by {actor().name}"


@live(seconds=10)
def _report(session: Session, dataset: str | None) -> Any:
    situation = Situation.now(session, dataset, _ENDED_SHOWN)
    active = [
        _open_alert(session, alert, index < _ALERTS_WITH_PICTURES)
        for index, alert in enumerate(extreme_first([*situation.new, *situation.ongoing]))
    ]
    if len(active) > _ALERTS_WITH_PICTURES:
        active.append(html.Small(f"Only the first {_ALERTS_WITH_PICTURES} alerts have pictures."))
    ended = parts.table(("Alert", "Monitor", "Opened", "Outcome"), map(_ended, situation.ended))
    cut = situation.more_ended and parts.if_cut(situation.ended, _ENDED_SHOWN, "to end")
    monitors = parts.table(
        ("Dataset", "Monitor", "State", "Last run"),
        ((m.dataset.name, m.name, state.label, state.detail) for m, state in situation.monitors),
    )
    credits = dict.fromkeys(monitor.dataset.description for monitor, _ in situation.monitors)
    return [
        situation.headline(),
        *active,
        parts.card("Recently ended", ended, cut or None) if situation.ended else None,
        parts.card("Monitors", monitors, *(html.Small(credit) for credit in credits)),
    ]


def _open_alert(session: Session, saved: SavedAlert, with_pictures: bool) -> Any:
    alert, pictures = alerts.describe(saved), None
    if with_pictures and saved.monitor is not None:
        pictures = evidence.chart(saved, Evidence(session, saved, Mask.of(saved.dataset)))
        if saved.dataset.has_map:
            pictures = parts.side_by_side(evidence.alert_map(session, saved), pictures)
    said = [remark for remark in triage.remarks(session, saved) if remark.kind == "comment"]
    card = parts.card(
        alert.summary,
        parts.row(html.Small(facts(saved, alert)), *tags(saved, alert)),
        html.Small(f"It covers {alert.covers}."),
        pictures,
        html.P([html.Strong(f"{said[-1].by}: "), said[-1].text]) if said else None,
    )
    return html.Div(card, className="extreme-card") if alert.level == "extreme" else card


def _ended(saved: SavedAlert) -> tuple[Any, ...]:
    alert = alerts.describe(saved)
    opened = when_and_zone(saved.dataset.calendar, saved.opened)
    return alert.summary, source(alert), opened, tags(saved, alert) or "Ended"
