"""On Today: a sparkline, level and direction for each stream, the rising ones first."""

from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.arrays import Floats
from forewarn.trends.direction import Direction, direction_of
from forewarn.trends.lines import Line
from forewarn.trends.measures import figure_text
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts import state
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import parts
from forewarn_dashboard.context import actor
from forewarn_dashboard.elements import Native
from forewarn_dashboard.live import live
from forewarn_dashboard.trends.over_time import WAYS
from forewarn_dashboard.trends.view import MOST_CELLS_AT_ONCE, View
from forewarn_dashboard.words import when

_MOST_SHOWN = 12


def _datasets(session: Session, dataset: str | None, area: str | None) -> list[Dataset]:
    known = (d for d in jurisdiction.listed(session, actor()) if dataset in (None, d.name))
    with_counts = [each for each in known if each.has_counts]
    areas = [area] if area else None
    return [each for each in with_counts if not Jurisdiction.of(session, each, areas).is_empty]


def _rests_on(session: Session, dataset: str | None, area: str | None) -> Any:
    shown = _datasets(session, dataset, area)
    return [
        (d.id, d.revision, d.mask_below, d.stream_settings, View(d, {}).reached(session))
        for d in shown
    ]


@live(seconds=30, rests_on=_rests_on)
def card(session: Session, dataset: str | None, area: str | None) -> Any:
    found, too_large, alerted = [], [], set[tuple[str, str]]()
    for each in _datasets(session, dataset, area):
        query = {
            "dataset": each.name,
            "area": area or "",
            "cadence": "day" * (each.cadence == "hour"),
        }
        query["span"] = "4w" * (each.cadence == "hour")
        view = View(each, {key: value for key, value in query.items() if value})
        if view.cells(session) > MOST_CELLS_AT_ONCE:  # Today must open at once
            too_large.append(html.A(each.name, href=view.link()))
            continue
        open_ = alerts.listed(session, actor(), dataset=each.name, status="open", area=area)
        moved = (state.loaded(saved.state).headline.streams_among(each.streams) for saved in open_)
        alerted |= {(each.name, stream) for streams in moved for stream in streams}
        lines = (line for line in view.lines(session) if line.stream not in each.streams_off)
        found += [(view, line, direction_of(line)) for line in lines]
    if not (found or too_large):
        return None
    found.sort(key=lambda row: (list(WAYS).index(row[2].way), -(row[2].change or 0)))
    more = html.A(f"{len(found) - _MOST_SHOWN:,} more, under Trends", href="/trends")
    shown = [
        _row(view, line, way, has_alert=(view.dataset.name, line.stream) in alerted)
        for view, line, way in found[:_MOST_SHOWN]
    ]
    rows = html.Ul(shown, className="states")
    rest = parts.row(html.Small("Too large to sum up here:"), *too_large) if too_large else None
    return parts.card("The state of things", rows, more if len(found) > _MOST_SHOWN else None, rest)


def _row(view: View, line: Line, direction: Direction, *, has_alert: bool) -> Any:
    dataset, measure = view.dataset, view.measure([line])
    values = getattr(line, measure)
    name = (
        dataset.labels.get(line.stream, line.stream) if len(dataset.streams) > 1 else dataset.name
    )
    facts = [dataset.name] if len(dataset.streams) > 1 else []
    if direction.last is not None:
        row = direction.last - line.first
        latest = figure_text(values[row], measure) or "suppressed"
        facts += [f"{latest}, {when(line.calendar, direction.last)}", _level(line, row)]
    if direction.last is None:
        facts.append("no counts lately")
    elif has_alert:
        facts.append("an alert is open")
    link = html.A(name, href=view.link(stream=line.stream))
    words = html.Div([link, html.Small(" · ".join(filter(None, facts)))])
    return html.Li(
        [words, _sparkline(view.cut(line).to_join(measure)), parts.tag(*WAYS[direction.way])]
    )


def _level(line: Line, row: int) -> str:
    _, lower, upper = line.usual[:, row]
    if line.missing[row]:
        return "some counts are missing"
    if np.isnan(lower + upper):
        return ""
    if line.least[row] > upper:
        return "above the usual range"
    return "below the usual range" if line.most[row] < lower else "in the usual range"


def _sparkline(values: Floats) -> Native:
    is_known = np.isfinite(values)
    heights = 27 - 26 * values / np.max(values, where=is_known, initial=1e-9)
    pens = np.where(np.append(False, is_known[:-1]), "L", "M")
    path = " ".join(
        f"{pens[row]}{100 * row / len(values):.1f} {heights[row]:.1f}"
        for row in np.flatnonzero(is_known)
    )
    hidden: dict[str, Any] = {"aria-hidden": "true"}
    return Native(
        "svg", Native("path", d=path), viewBox="0 0 100 28", className="sparkline", **hidden
    )
