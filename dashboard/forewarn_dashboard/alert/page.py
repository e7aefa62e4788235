"""Puts an alert's page together."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts import state
from forewarn_backend.alerts.evidence import Evidence
from forewarn_backend.alerts.schemas import AlertOut
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.links import map_path
from forewarn_backend.counts import cases
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.stability import service as stability
from forewarn_dashboard import parts
from forewarn_dashboard.alert import evidence, extreme, history, make_up, reasons, triage
from forewarn_dashboard.alert.labels import course, facts, is_extreme, tags
from forewarn_dashboard.context import actor, parsed_uuid
from forewarn_dashboard.live import live
from forewarn_dashboard.parts import address

_SECONDS = 4
_OUT_OF_DATE = (
    "Counts in this alert's span have changed since its headline was worked out. The chart and the "
    "table have them as they are now."
)


def layout(session: Session, query: Mapping[str, str]) -> Any:
    saved = _found(session, query.get("id", ""))
    id_, may_manage = str(saved.public_id), actor().may("manage")
    commenting = history.commenting(saved) if may_manage else None
    side = [
        _responding(session, id_=id_) if may_manage else None,
        parts.card("History", _history(session, id_=id_), commenting),
    ]
    where = None
    if saved.dataset.has_map:
        is_plain = saved.study or actor().areas is not None
        where = parts.card("Where", (_plain_map if is_plain else _firm_core)(session, id_=id_))
    main = [_why_extreme(session, id_=id_), where, _evidence(session, id_=id_)]
    columns = [html.Div(main, className="stack"), html.Div(side, className="stack")]
    whole = [_head(session, id_=id_), html.Div(columns, className="with-side")]
    return html.Div(whole, className="column")


def _found(session: Session, id_: str) -> SavedAlert:
    return alerts.find_part(session, actor(), parsed_uuid(id_))


def _rests_on(session: Session, id_: str) -> Any:
    saved = _found(session, id_)
    live_ = saved.monitor and saved.monitor.live
    ran = live_ and (live_.id, live_.period, live_.revision, live_.mend_from)
    dataset = saved.dataset
    return saved.state, saved.superseded, dataset.revision, dataset.layout, dataset.mask_below, ran


@live(_SECONDS)
def _head(session: Session, id_: str) -> Any:
    alert = alerts.describe(saved := _found(session, id_), actor())
    direction = parts.tag(alert.direction.capitalize(), alert.direction)
    marks = [] if alert.ended_because == "corrected" else [direction, course(saved, alert)]
    head = parts.page_head(alert.summary, facts(saved, alert), _tools(session, saved, alert))
    return [head, parts.row(*marks, *tags(saved, alert))]


def _tools(session: Session, saved: SavedAlert, alert: AlertOut) -> list[Any]:
    is_whole = actor().may("read", alert.dataset)
    if saved.study and not is_whole:
        return []
    if saved.study:
        study = address("/studies", study=state.loaded(saved.state).headline.details["study"])
        return [parts.link_button("See the study", study)]
    on_map = map_path(alert.dataset, alert.monitor, alert.end, alert.id)
    exports = (
        html.A("Locations as CSV", href=address("/download/alert.csv", id=alert.id)),
        html.A("Locations as GeoJSON", href=address("/download/alert.geojson", id=alert.id)),
    )
    seeing = parts.link_button("See on the map" if saved.dataset.has_map else "All counts", on_map)
    has_ids = actor().may("manage") and cases.exist(session, saved.dataset, alert.streams)
    ids = parts.link_button("Case ids", address("/download/cases.csv", id=alert.id))
    return [
        seeing if is_whole else None,
        ids if has_ids else None,
        parts.pop_up("Export", *exports),
    ]


@live(_SECONDS)
def _responding(session: Session, id_: str) -> Any:
    return triage.panel(session, _found(session, id_))


@live(_SECONDS)
def _history(session: Session, id_: str) -> Any:
    return history.listing(session, _found(session, id_))


@live(_SECONDS, rests_on=_rests_on)
def _why_extreme(session: Session, id_: str) -> Any:
    alert = alerts.describe(saved := _found(session, id_), actor())
    mask = Mask.of(saved.dataset, actor())
    return extreme.panel(session, saved, mask) if is_extreme(alert) else None


@live(_SECONDS, rests_on=_rests_on)
def _evidence(session: Session, id_: str) -> Any:
    if (saved := _found(session, id_)).study:
        return None
    alert = alerts.describe(saved, actor())
    behind = Evidence(session, saved, Mask.of(saved.dataset, actor()))
    return [
        parts.callout(_OUT_OF_DATE, "warning") if behind.is_out_of_date else None,
        parts.card("Observed against expected", evidence.chart(saved, behind)),
        make_up.card(session, saved, Mask.of(saved.dataset, actor())),
        parts.card("Why this alert", reasons.why(saved, alert, behind)),
        parts.card("Each location's share", *evidence.table(alert, behind)),
    ]


@live(_SECONDS, rests_on=_rests_on)
def _plain_map(session: Session, id_: str) -> Any:
    return evidence.alert_map(session, _found(session, id_))


@live(seconds=3)
def _firm_core(session: Session, id_: str) -> Any:
    saved = _found(session, id_)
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
