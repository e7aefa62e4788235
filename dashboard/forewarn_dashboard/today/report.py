"""The situation on paper. It leaves the service, so small counts are masked for everyone."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts import triage
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.datasets.masking import Mask
from forewarn_dashboard import parts
from forewarn_dashboard.alert import evidence
from forewarn_dashboard.alert.labels import facts, tags
from forewarn_dashboard.context import actor
from forewarn_dashboard.elements import Native
from forewarn_dashboard.today.situation import Situation, extreme_first
from forewarn_dashboard.words import clock, when

_ENDED_SHOWN = 10
_ALERTS_WITH_PICTURES = 8


def layout(session: Session, query: Mapping[str, str]) -> Any:
    situation = Situation.now(session, query.get("dataset"), _ENDED_SHOWN)
    zones = {monitor.dataset.calendar.zone for monitor, _ in situation.monitors}
    zone = zones.pop() if len(zones) == 1 else UTC
    active = [
        _open_alert(session, alert, index < _ALERTS_WITH_PICTURES)
        for index, alert in enumerate(extreme_first([*situation.new, *situation.ongoing]))
    ]
    ended = parts.table(("Alert", "Dataset", "Opened", "Outcome"), map(_ended, situation.ended))
    monitors = parts.table(
        ("Dataset", "Monitor", "State", "Last run"),
        ((m.dataset.name, m.name, state.label, state.detail) for m, state in situation.monitors),
    )
    credits = dict.fromkeys(monitor.dataset.description for monitor, _ in situation.monitors)
    printer = Native("button", "Print", className="primary", **{"data-command": "print"})
    return parts.page(
        "Situation report",
        situation.headline(),
        *active,
        parts.card("Recently ended", ended) if situation.ended else None,
        parts.card("Monitors", monitors, *(html.Small(credit) for credit in credits)),
        lead=f"{query.get('dataset', 'All datasets')} · {clock(now(), zone)} ({zone}) · "
        f"prepared by {actor().name}",
        tools=[printer],
        look="paper",
    )


def _open_alert(session: Session, saved: SavedAlert, with_pictures: bool) -> Any:
    alert, pictures = alerts.describe(saved), None
    if with_pictures and saved.monitor is not None:
        pictures = parts.side_by_side(
            evidence.alert_map(session, saved),
            evidence.chart(session, saved, Mask.of(saved.dataset)),
        )
    said = [remark for remark in triage.remarks(session, saved) if remark.kind == "comment"]
    card = parts.card(
        alert.summary,
        parts.row(html.Small(facts(saved, alert)), *tags(saved, alert)),
        pictures,
        html.P([html.Strong(f"{said[-1].by}: "), said[-1].text]) if said else None,
    )
    return html.Div(card, className="extreme-card") if alert.level == "extreme" else card


def _ended(saved: SavedAlert) -> tuple[Any, ...]:
    alert = alerts.describe(saved)
    opened = when(saved.dataset.calendar, saved.opened)
    return alert.summary, alert.dataset, opened, tags(saved, alert) or "Ended"
