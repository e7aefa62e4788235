"""The charts of the Trends page."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn.trends.lines import Line
from forewarn.trends.measures import MEASURES, in_measure
from forewarn.trends.seasons import Season, weeks_from
from forewarn_dashboard.charts import (
    BAND,
    DAY_FIRST,
    EXPECTED,
    OBSERVED,
    escape,
    local_times,
    plain_layout,
)

_COLOURS = (OBSERVED, "#d98a1f", "#2f9e8f", "#c2528b", "#3f83d8", "#8a9a2b", "#a8705a", "#7d8896")
_ALERT, _NOTE = "#e5484d", "#3f83d8"
_THRESHOLDS = ("#2f9e8f", "#c9a227", "#d9701f", "#e5484d")
Marks = Sequence[tuple[str, str]]  # a time, and its words


def over_time(
    title: str, named: Sequence[tuple[str, Line]], measure: str, alerts: Marks, notes: Marks
) -> Json:
    """A line by itself has its usual range too."""
    traces = _usual(named[0][1], measure) if len(named) == 1 else []
    for (name, line), colour in zip(named, cycle(_COLOURS)):
        traces += _observed(escape(name) if len(named) > 1 else "Observed", line, measure, colour)
    periods = named[0][1].periods
    start, stop = local_times(named[0][1].calendar, (periods.start, periods.stop))
    for name, marks, colour, symbol in (
        ("Alert", alerts, _ALERT, "triangle-up"),
        ("Note", notes, _NOTE, "diamond"),
    ):
        if shown := [(time, words) for time, words in marks if start <= time < stop]:
            look = {"marker": {"color": colour, "symbol": symbol, "size": 9}, "cliponaxis": False}
            where = {"x": [time for time, _ in shown], "y": [0] * len(shown)}
            told = {"text": [escape(words) for _, words in shown], "hoverinfo": "text"}
            traces.append({"name": name, "mode": "markers", **where, **look, **told})
    xaxis = {"type": "date", "showgrid": False, **DAY_FIRST}
    return {"data": traces, "layout": _layout(title, measure, xaxis=xaxis, hovermode="x unified")}


def made_small(figure: Json) -> Json:
    """For one of many, where a legend would leave no room."""
    layout = figure["layout"]
    xaxis = layout["xaxis"] | {"nticks": 4, "tickangle": 0}
    return figure | {"layout": layout | {"showlegend": False, "xaxis": xaxis}}


def by_season(
    title: str, seasons: Sequence[Season], measure: str, limits: Mapping[str, float]
) -> Json:
    """The last is drawn boldest. Week 53 is left out unless one of them has it."""
    weeks = np.array(weeks_from(seasons[0].first_week))
    kept = (weeks != 53) | np.any([~np.isnan(season.is_whole) for season in seasons], axis=0)
    traces: list[Json] = []
    for season, colour in zip(reversed(seasons), cycle(_COLOURS)):
        own, is_last = kept & ((weeks != 53) | ~np.isnan(season.is_whole)), season is seasons[-1]
        is_partial = season.is_whole[own] == 0
        traces.append(
            {
                "name": season.name,
                "mode": "lines+markers",
                "x": weeks[own].astype(str).tolist(),
                "y": _plain(season.values[own]),
                "line": {"color": colour, "width": 3.5 if is_last else 1.3},
                "marker": {"symbol": "circle-open", "size": (6 * is_partial).tolist()},
            }
        )
    order = {"type": "category", "categoryarray": weeks[kept].astype(str).tolist()}
    xaxis = {"title": {"text": "Week"}, "showgrid": False, "nticks": 10, "tickangle": 0, **order}
    layout = _layout(title, measure, xaxis=xaxis, hovermode="x unified")
    if limits:  # room for the highest one's name
        layout["yaxis"]["autorangeoptions"] = {"include": 1.07 * max(limits.values())}
    layout["shapes"] = [
        {
            "type": "line",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": value,
            "y1": value,
            "line": {"color": colour, "width": 1, "dash": "dash"},
            "label": {"text": name, "textposition": "end", "font": {"size": 10}},
        }
        for (name, value), colour in zip(limits.items(), _THRESHOLDS, strict=False)
    ]
    return {"data": traces, "layout": layout}


def _layout(title: str, measure: str, **own: object) -> Json:
    """The title is for a saved picture. The page hides it, and has a heading."""
    yaxis = {
        "rangemode": "tozero",
        "title": {"text": MEASURES[measure], "standoff": 10},
        "tickformat": ",~r",
    }
    button = {"bgcolor": "rgba(0,0,0,0)", "color": EXPECTED, "activecolor": OBSERVED}
    margin, legend = (
        {"l": 8, "r": 16, "t": 26, "b": 8},
        {"orientation": "h", "yref": "container", "y": 0},
    )
    own["title"] = {"text": escape(title), "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 6}}
    return plain_layout(
        yaxis=yaxis, showlegend=True, modebar=button, margin=margin, legend=legend, **own
    )


def _usual(line: Line, measure: str) -> list[Json]:
    baseline, lower, upper = in_measure(line, line.usual_of_whole_periods, measure)
    if not len(known := np.flatnonzero(~np.isnan(lower + upper))):
        return []
    times, x, y = local_times(line.calendar, line.periods), list[object](), list[object]()
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        x += [*(times[row] for row in (*run, *run[::-1])), None]
        y += [*_plain(upper[run]), *_plain(lower[run[::-1]]), None]
    band = {"fill": "toself", "fillcolor": BAND, "line": {"width": 0}, "hoverinfo": "skip"}
    dotted = {"color": EXPECTED, "width": 1.5, "dash": "dot"}
    return [
        {"name": "Usual range", "mode": "lines", "x": x, "y": y, **band},
        {"name": "Baseline", "mode": "lines", "x": times, "y": _plain(baseline), "line": dotted},
    ]


def _observed(name: str, line: Line, measure: str, colour: str) -> list[Json]:
    """The line stops short of incomplete sums, so that none of them draws a fall."""
    times, values = np.array(local_times(line.calendar, line.periods)), getattr(line, measure)
    drawn = line.to_join(measure)
    is_alone = np.isnan(np.r_[np.nan, drawn[:-1]]) & np.isnan(np.r_[drawn[1:], np.nan])
    look = {"line": {"color": colour, "width": 2}, "marker": {"size": (4 * is_alone).tolist()}}
    traces: list[Json] = [
        {"name": name, "mode": "lines+markers", "x": times.tolist(), "y": _plain(drawn), **look}
    ]
    if measure != "percent":  # a masked sum has its ring in the middle of its range
        values = in_measure(line, (line.least + line.most) / 2, measure)
    if (partial := ~line.is_whole & ~np.isnan(values)).any():
        ring = {"color": colour, "symbol": "circle-open", "size": 6}
        where: Json = {"x": times[partial].tolist(), "y": _plain(values[partial])}
        if (line.least < line.most)[partial].any():
            where["hoverinfo"] = "name"
        traces.append({"name": "Incomplete", "mode": "markers", "marker": ring, **where})
    hidden = np.where(line.least < line.most, [line.least, line.most], np.nan)
    for title, ends in (
        ("Suppressed: in this range", hidden),
        ("Probably, in the end", line.nowcast),
    ):
        low, high = in_measure(line, ends, measure)
        if measure != "percent" and (rows := ~np.isnan(low)).any():
            bars = {"array": _plain((high - low)[rows] / 2), "color": colour, "width": 2}
            middle = {"x": times[rows].tolist(), "y": _plain((low + high)[rows] / 2)}
            words = [f"{a:,.0f} to {b:,.0f}" for a, b in zip(low[rows], high[rows], strict=True)]
            told = {"text": words, "hoverinfo": "text+name", "error_y": bars | {"thickness": 1}}
            mark = {"color": colour, "symbol": "line-ns-open"}
            traces.append({"name": title, "mode": "markers", "marker": mark, **middle, **told})
    return [trace | {"showlegend": name == "Observed" or not at} for at, trace in enumerate(traces)]


def _plain(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(3).tolist()]
