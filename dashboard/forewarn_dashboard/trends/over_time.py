"""Lines over time, beside a table of where each stands."""

from datetime import datetime
from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.trends.direction import SPAN, Direction, direction_of
from forewarn.trends.lines import Line
from forewarn.trends.measures import figure_text, in_measure, measures_of
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.schemas import AlertOut
from forewarn_backend.datasets.places import load_places
from forewarn_backend.trends import keeping
from forewarn_dashboard import forms, parts
from forewarn_dashboard.context import actor
from forewarn_dashboard.trends import figures
from forewarn_dashboard.trends.view import View
from forewarn_dashboard.words import when

WAYS = {
    "rising": ("Rising", "busier"),
    "steady": ("Steady", ""),
    "falling": ("Falling", "quieter"),
    "unknown": ("Unclear", "warning"),
}
_SORTS = {"name": "Series", "direction": "Direction", "latest": "Latest", "expected": "Expected"}
_SORTS |= {"change": "Change"}
_KEY = (
    "The band is the usual range. A ring is an incomplete sum, and a bar the range of a masked or "
    "late one. A triangle is an alert, and a diamond a note."
)
_MOST_CHARTS, _MOST_TOGETHER, _MOST_ROWS, _MOST_ALERTS = 12, 8, 200, 200


def cards(session: Session, view: View, lines: list[Line]) -> list[Any]:
    measure, name = view.measure(lines), view.dataset.name
    shared, titles = _titles([view.names(session, line) for line in lines])
    rows = [(title, line, direction_of(line)) for title, line in zip(titles, lines, strict=True)]
    order = view.chosen("sort", _SORTS, "direction")
    rows.sort(key=lambda row: _rank(row[0], row[1], row[2], measure)[order])
    found = alerts.listed(session, actor(), dataset=name, limit=_MOST_ALERTS)
    told = [alerts.describe(saved, actor()) for saved in found]
    notes = [(f"{note.day} 00:00", note.text) for note in keeping.notes(session, actor(), name)]
    is_together = view.query.get("layout") == "together" or len(rows) == 1
    is_small = not is_together and len(rows) > 2

    def chart(shown: list[tuple[str, Line, Direction]], height: int) -> Any:
        own = (a for a in told if any(_is_of(session, view, a, line) for _, line, _ in shown))
        marks = [(f"{datetime.fromisoformat(a.opened):%Y-%m-%d %H:%M}", a.summary) for a in own]
        title = view.title(session, shown[0][1]) if len(shown) == 1 else shared or name
        named = [(label, view.cut(line)) for label, line, _ in shown]
        if all(np.isnan(line.least).all() for _, line in named):
            return parts.card(title, parts.nothing("There are no counts in this span."))
        figure = figures.over_time(title, named, measure, marks, notes)
        figure = figures.made_small(figure) if is_small else figure
        return parts.card(title, parts.graph(figure, f"{title}, over time", height, saved_as=title))

    most = _MOST_TOGETHER if is_together else _MOST_CHARTS
    charts = [chart(rows[:most], 380)] if is_together else [chart([r], 220) for r in rows[:most]]
    cut = html.Small(f"The first {most} of {len(rows):,} are drawn, in the table's order.")
    look = "stack multiples" if is_small else "stack"
    key = html.Small(_KEY) if is_small else None
    drawn = html.Div([*charts, key, cut if len(rows) > most else None], className=look)
    return [html.Div([drawn, _table(view, rows, measure)], className="with-side trends")]


def _titles(names: list[tuple[str, str, str]]) -> tuple[str, list[str]]:
    """What all the lines' names share, and what tells each apart."""
    differs = [len(set(column)) > 1 for column in zip(*names, strict=True)]

    def title(own: tuple[str, ...], *, apart: bool) -> str:
        return " · ".join(n for n, d in zip(own, differs, strict=True) if n and d == apart)

    shared = title(names[0], apart=False)
    return shared, [title(own, apart=True) or shared for own in names]


def _is_of(session: Session, view: View, alert: AlertOut, line: Line) -> bool:
    locations = load_places(session, view.dataset).locations.only(set(alert.locations))
    is_there = line.area in (None, *locations.ids, *locations.area_names)
    is_its = line.stratum is None or line.stratum in (alert.strata or [line.stratum])
    return (
        line.stream in alert.streams and is_there and is_its and alert.ended_because != "corrected"
    )


def _latest(line: Line, direction: Direction, measure: str) -> tuple[float, float]:
    """Observed and expected, in its last finished period."""
    if direction.last is None:
        return np.nan, np.nan
    row = direction.last - line.first
    return getattr(line, measure)[row], in_measure(line, line.usual[0], measure)[row]


def _rank(title: str, line: Line, direction: Direction, measure: str) -> dict[str, Any]:
    latest, expected = np.nan_to_num(_latest(line, direction, measure), nan=-1)
    change = -(direction.change or 0)
    ranks = {"latest": -latest, "expected": -expected, "change": change, "name": title.casefold()}
    return ranks | {"direction": (list(WAYS).index(direction.way), change)}


def _table(view: View, rows: list[tuple[str, Line, Direction]], measure: str) -> Any:
    def cells(title: str, line: Line, direction: Direction) -> tuple[Any, ...]:
        latest, expected = (figure_text(v, measure) for v in _latest(line, direction, measure))
        if direction.last is not None:
            row = direction.last - line.first
            if not latest and line.least[row] < line.most[row]:
                ends = in_measure(line, np.array([line.least[row], line.most[row]]), measure)
                texts = [figure_text(end, measure) for end in ends]
                latest = " to ".join(texts) if all(texts) and measure != "percent" else "suppressed"
            latest += " *" * bool(line.missing[row])
        change = "" if direction.change is None else f"{direction.change:+.0%}"
        is_older = direction.last is not None and direction.last < last
        since = html.Small(f"Last: {when(calendar, direction.last or 0)}") if is_older else None
        return [title, since], parts.tag(*WAYS[direction.way]), latest, expected, change

    calendar, last = rows[0][1].calendar, max(way.last or 0 for _, _, way in rows)
    span = calendar.span(SPAN[calendar.unit])
    has_shares = measure != "percent" and "percent" in measures_of([row[1] for row in rows])
    of_shares = (
        " Where there are denominators, change and direction are the percent's." * has_shares
    )
    sorts = forms.go_to(
        "Sort by",
        {view.link(sort=key): f"By {text.lower()}" for key, text in _SORTS.items()},
        view.link(sort=view.query.get("sort", "direction")),
    )
    return parts.card(
        f"Latest: {when(calendar, last)}" if last else "Latest",
        parts.table(list(_SORTS.values()), (cells(*row) for row in rows[:_MOST_ROWS]), (2, 3, 4)),
        html.Small(f"These are the first {_MOST_ROWS}.") if len(rows) > _MOST_ROWS else None,
        html.Small(
            f"Change is the last finished {span} against the {span} before. Rising or "
            "falling is a tenth or more, and twice the usual scatter. It is unclear where missing "
            f"counts (*) could explain it.{of_shares}"
        ),
        tools=[sorts] if len(rows) > 1 else [],
    )
