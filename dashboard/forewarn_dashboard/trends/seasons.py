"""This season over earlier ones, with thresholds from those."""

from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.trends import mem
from forewarn.trends.lines import Line
from forewarn.trends.seasons import Season, seasons_of, weeks_from
from forewarn_dashboard import parts
from forewarn_dashboard.trends import figures
from forewarn_dashboard.trends.view import View, figure_text

FIRST_WEEKS = {str(week): f"From week {week}" for week in range(1, 53)}
EARLIER = {"1": "And the last season", "5": "And the last 5", "10": "And the last 10"}
_FEWEST_WEEKS = 48  # that a season must have, to teach the thresholds


def cards(session: Session, view: View, lines: list[Line]) -> list[Any]:
    line, measure = lines[0], view.measure(lines)
    values = np.where(line.unfinished, np.nan, getattr(line, measure))
    first_week = int(view.chosen("week", FIRST_WEEKS, "40"))
    every = [s for s in seasons_of(line, values, first_week) if not np.isnan(s.values).all()]
    if not every:
        return [parts.card(None, parts.nothing("There is no finished week to show."))]
    shown, left_out = every[-1 - int(view.chosen("seasons", EARLIER, "5")) :], _left_out(view)
    usable = [s for s in every[:-1] if np.isfinite(s.values).sum() >= _FEWEST_WEEKS]
    taught = [season for season in usable if str(season.year) not in left_out][-mem.MOST_SEASONS :]
    limits = mem.thresholds([_without_gaps(season) for season in taught])
    title, now = view.title(session, line), int(np.flatnonzero(np.isfinite(every[-1].values))[-1])
    figure = figures.by_season(shown, measure, limits or {})
    chart = parts.card(title, parts.graph(figure, f"{title}, by season", 420, saved_as=title))
    week, value = weeks_from(first_week)[now], every[-1].values[now]
    level = f": {mem.level_of(value, limits)}" if limits else ""
    rows = [
        (season.name, figure_text(season.values[now], measure), *_peak(season, measure))
        for season in reversed(shown)
    ]
    table = parts.card(
        f"Week {week}{level}",
        parts.table(("Season", f"Week {week}", "Peak", "In week"), rows, (1, 2, 3)),
        html.Small("Some counts of this week are missing.")
        if not every[-1].is_whole[now]
        else None,
    )
    side = html.Div([table, _thresholds(view, usable, taught, limits, measure)], className="stack")
    return [html.Div([chart, side], className="with-side trends")]


def _left_out(view: View) -> set[str]:
    return set(view.query.get("without", "").split())


def _without_gaps(season: Season) -> np.ndarray:
    """A missing week lies on the line between its neighbours."""
    values = season.values[~np.isnan(season.is_whole)]
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def _peak(season: Season, measure: str) -> tuple[str, int]:
    at = int(np.nanargmax(season.values))
    return figure_text(season.values[at], measure), weeks_from(season.first_week)[at]


def _thresholds(
    view: View,
    usable: list[Season],
    taught: list[Season],
    limits: dict[str, float] | None,
    measure: str,
) -> Any:
    def choice(season: Season) -> Any:
        is_out = str(season.year) in _left_out(view)
        href = view.link(without=" ".join(sorted(_left_out(view) ^ {str(season.year)})))
        text = f"{'Put back' if is_out else 'Leave out'} {season.name}"
        return parts.link_button(text, href, "small primary" if is_out else "small")

    how = f"By the Moving Epidemic Method, from {len(taught)} earlier seasons."
    if limits is None:
        how = (
            f"They need {mem.FEWEST_SEASONS} whole earlier seasons that each begin before their "
            f"epidemic, and there are {len(taught)} whole ones."
        )
    values = {name: figure_text(value, measure) for name, value in (limits or {}).items()}
    return parts.card(
        "Thresholds",
        parts.figures(values) if values else None,
        html.Small(how),
        parts.row(*map(choice, reversed(usable))),
    )
