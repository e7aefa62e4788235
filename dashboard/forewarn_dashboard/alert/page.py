"""Puts an alert's page together."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts import state
from forewarn_backend.alerts.schemas import AlertOut
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.links import map_path
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.stability import service as stability
from forewarn_dashboard import parts
from forewarn_dashboard.alert import evidence, extreme, history, reasons, triage
from forewarn_dashboard.alert.labels import facts, tags
from forewarn_dashboard.context import actor, parsed_uuid
from forewarn_dashboard.live import live
from forewarn_dashboard.parts import address


def layout(session: Session, query: Mapping[str, str]) -> Any:
    saved = alerts.find(session, actor(), parsed_uuid(query.get("id", "")))
    alert = alerts.describe(saved, actor())
    is_open = alert.status == "open"
    marks = [
        parts.tag(alert.direction.capitalize(), alert.direction),
        parts.tag("Still going" if is_open else "Ended", "warning" if is_open else ""),
        *tags(saved, alert),
    ]
    side = [
        triage.panel(session, saved) if actor().may("manage") else None,
        history.panel(session, saved),
    ]
    main, tools = _from_study(session, saved) if saved.study else _from_scan(session, saved, alert)
    columns = [html.Div(main, className="stack"), html.Div(side, className="stack")]
    return parts.page(
        alert.summary,
        parts.row(*marks),
        html.Div(columns, className="with-side"),
        lead=facts(saved, alert),
        tools=tools,
    )


def _from_scan(session: Session, saved: SavedAlert, alert: AlertOut) -> tuple[list[Any], list[Any]]:
    mask = Mask.of(saved.dataset, actor())
    main = [
        extreme.panel(session, saved, mask) if alert.level == "extreme" else None,
        parts.card("Where", _firm_core(session, id_=str(alert.id))),
        parts.card("Observed against expected", evidence.chart(session, saved, mask)),
        parts.card("Why this alert", reasons.why(saved, alert)),
        parts.card("Each location's share", evidence.share_table(session, saved, mask)),
    ]
    on_map = map_path(alert.dataset, alert.monitor, alert.end, alert.id)
    exports = (
        html.A("Locations as CSV", href=address("/download/alert.csv", id=alert.id)),
        html.A("Locations as GeoJSON", href=address("/download/alert.geojson", id=alert.id)),
    )
    return main, [parts.link_button("See on the map", on_map), parts.pop_up("Export", *exports)]


def _from_study(session: Session, saved: SavedAlert) -> tuple[list[Any], list[Any]]:
    study = address("/studies", study=state.loaded(saved.state).headline.details["study"])
    where = parts.card("Where", evidence.alert_map(session, saved))
    return [where], [parts.link_button("See the study", study)]


@live(seconds=3)
def _firm_core(session: Session, id_: str) -> Any:
    saved = alerts.find(session, actor(), parsed_uuid(id_))
    try:
        check = stability.request(session, actor(), saved.public_id)
    except ConflictError as refusal:
        return [evidence.alert_map(session, saved), html.Small(str(refusal))]
    if check.result is not None:
        return [evidence.alert_map(session, saved, check.result["shares"]), html.P(check.summary)]
    note: Any = parts.progress("Working out which locations are its firm core…", None)
    if check.finished_at is not None:
        note = f"Its firm core could not be worked out. {check.error or ''}"
    return [evidence.alert_map(session, saved), html.Small(note)]
