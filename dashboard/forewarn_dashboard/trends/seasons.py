"""This season over earlier ones, with thresholds from those."""

from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.trends import mem
from forewarn.trends.lines import Line
from forewarn.trends.measures import figure_text
from forewarn.trends.seasons import Season, Seasons, weeks_from
from forewarn_dashboard import parts
from forewarn_dashboard.trends import figures
from forewarn_dashboard.trends.view import View

FIRST_WEEKS = {str(week): f"From week {week}" for week in range(1, 53)}
EARLIER = {"1": "And the last season", "5": "And the last 5", "10": "And the last 10"}


def cards(session: Session, view: View, lines: list[Line]) -> list[Any]:
    line, measure = lines[0], view.measure(lines)
    first_week = int(view.chosen("week", FIRST_WEEKS, "40"))
    without = [int(year) for year in _left_out(view) if year.isdecimal() and len(year) == 4]
    seasons = Seasons.of(line, measure, first_week, without)
    every, limits = seasons.every, seasons.limits
    if not every:
        return [parts.card(None, parts.nothing("There is no finished week to show."))]
    shown = every[-1 - int(view.chosen("seasons", EARLIER, "5")) :]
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
    side = html.Div([table, _thresholds(view, seasons, measure)], className="stack")
    return [html.Div([chart, side], className="with-side trends")]


def _left_out(view: View) -> set[str]:
    return set(view.query.get("without", "").split())


def _peak(season: Season, measure: str) -> tuple[str, int]:
    at = int(np.nanargmax(season.values))
    return figure_text(season.values[at], measure), weeks_from(season.first_week)[at]


def _thresholds(view: View, seasons: Seasons, measure: str) -> Any:
    def choice(season: Season) -> Any:
        is_out = str(season.year) in _left_out(view)
        href = view.link(without=" ".join(sorted(_left_out(view) ^ {str(season.year)})))
        text = f"{'Put back' if is_out else 'Leave out'} {season.name}"
        return parts.link_button(text, href, "small primary" if is_out else "small")

    limits = seasons.limits
    how = f"By the Moving Epidemic Method, from {len(seasons.taught)} earlier seasons."
    values = {name: figure_text(value, measure) for name, value in (limits or {}).items()}
    return parts.card(
        "Thresholds",
        parts.figures(values) if values else None,
        html.Small(how if limits else seasons.too_few),
        parts.row(*map(choice, reversed(seasons.usable))),
    )
