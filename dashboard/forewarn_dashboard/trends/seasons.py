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
    is_hidden = (line.least < line.most) & np.isnan(getattr(line, measure))
    masked = "Weeks that hold a masked count cannot be shown." if is_hidden.any() else None
    if not every:
        return [parts.card(None, parts.nothing(masked or "There is no finished week to show."))]
    shown = every[-1 - int(view.chosen("seasons", EARLIER, "5")) :]
    title, now = view.title(session, line), int(np.flatnonzero(np.isfinite(every[-1].values))[-1])
    figure = figures.by_season(title, shown, measure, limits or {})
    chart = parts.card(title, parts.graph(figure, f"{title}, by season", 420, saved_as=title))
    week, value = weeks_from(first_week)[now], every[-1].values[now]
    is_short = measure != "percent" and not every[-1].is_whole[now]
    # A sum that lacks some counts can show an epidemic, but not that there is none.
    has_level = limits and (not is_short or mem.intensity_of(value, limits))
    level = f": {mem.level_of(value, limits)}" if limits and has_level else ""
    rows = [
        (season.name, figure_text(season.values[now], measure), *_peak(season, measure))
        for season in reversed(shown)
    ]
    table = parts.card(
        f"Week {week} of {every[-1].name}{level}",
        parts.table(("Season", f"Week {week}", "Peak", "In week"), rows, (1, 2, 3)),
        html.Small("Some counts of this week are missing.")
        if not every[-1].is_whole[now]
        else None,
        html.Small(masked) if masked else None,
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
        if is_out:
            return parts.link_button(f"Put back {season.name}", href, "small primary")
        words: list[Any] = [html.Span("Leave out ", className="unseen"), season.name]
        return html.A(words, href=href, className="button small")

    offered = [s for s in seasons.usable if s in seasons.taught or str(s.year) in _left_out(view)]
    limits = seasons.limits
    how = f"By the Moving Epidemic Method, from {len(seasons.taught)} earlier seasons."
    values = {name: figure_text(value, measure) for name, value in (limits or {}).items()}
    return parts.card(
        "Thresholds",
        parts.figures(values) if values else None,
        html.Small(how if limits else seasons.too_few),
        html.Small("Choose a season to leave it out.") if offered else None,
        parts.row(*map(choice, reversed(offered))),
    )
