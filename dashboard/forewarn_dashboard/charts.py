"""Plotly figures, as plain dictionaries: plotly's own classes take seconds to load."""

import html
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn_backend.monitors.series import Series

# Each reads on both a light and a dark page.
OBSERVED, EXPECTED, _TEXT = "#7a5af8", "#7d8896", "#78828f"
BAND, _GRID, _WINDOW = "rgba(125,136,150,.2)", "rgba(125,136,150,.18)", "rgba(240,170,40,.2)"
_HELD_TO, _TO_COME = "#d98a1f", "rgba(122,90,248,.45)"
_CLEAR = "rgba(0,0,0,0)"
_AXIS = {"gridcolor": _GRID, "zerolinecolor": _GRID, "automargin": True, "fixedrange": True}
_FONT = "-apple-system, Segoe UI, Roboto, Inter, Noto Sans, Liberation Sans, sans-serif"
_DAY_MS = 86_400_000
DAY_FIRST = {
    "tickformatstops": [
        {"dtickrange": [None, _DAY_MS - 1], "value": "%H:%M<br>%a %-d %b"},
        {"dtickrange": [_DAY_MS, 27 * _DAY_MS], "value": "%-d %b"},
        {"dtickrange": [27 * _DAY_MS, 360 * _DAY_MS], "value": "%b %Y"},
        {"dtickrange": [360 * _DAY_MS, None], "value": "%Y"},
    ]
}


def plain_layout(**own: Any) -> Json:
    """What every figure shares. Plotly reads markup in text, so `escape` users' words."""
    axes = {axis: _AXIS | own.pop(axis, {}) for axis in ("xaxis", "yaxis")}
    return {
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "paper_bgcolor": _CLEAR,
        "plot_bgcolor": _CLEAR,
        "font": {"family": _FONT, "size": 11, "color": _TEXT},
        "hoverlabel": {"bgcolor": "#fff", "font": {"color": "#1c2430"}},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        **axes,
        **own,
    }


def escape(text: str) -> str:
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def local_times(calendar: Calendar, periods: Iterable[int]) -> list[str]:
    """Plotly knows no time zones, so it is given the local clock."""
    return [f"{calendar.start(period):%Y-%m-%d %H:%M}" for period in periods]


def observed_against_expected(
    streams: Sequence[Series],
    calendar: Calendar,
    window: Sequence[str] | None = None,
    *,
    name_streams: bool = False,
) -> Json:
    """A panel for each stream. `window` is the first and last time to shade."""
    traces: list[Json] = []
    layout = plain_layout(
        hovermode="x unified",
        xaxis={"type": "date", "showgrid": False, "anchor": f"y{len(streams)}", **DAY_FIRST},
        shapes=[] if window is None else [_shading(calendar, window)],
    )
    layout["legend"]["traceorder"] = "reversed"
    for index, lines in enumerate(streams):
        number = str(index + 1) if index else ""
        top = 1 - index / len(streams)
        layout[f"yaxis{number}"] = {
            "domain": [0 if index == len(streams) - 1 else top - 0.9 / len(streams), top],
            "title": {"text": escape(lines.stream) if name_streams else ""},
            "rangemode": "tozero",
            "tickformat": ",~r",
            "ticksuffix": " ",
            **_AXIS,
        }
        shared = {"yaxis": f"y{number}", "mode": "lines"}
        if lines.nowcast is not None:
            layout["shapes"] += _incomplete(lines, calendar, f"y{number} domain")
        for trace in _traces(lines, calendar):
            is_first = all(other["name"] != trace["name"] for other in traces)
            traces.append(shared | {"showlegend": is_first} | trace)
    return {"data": traces, "layout": layout}


def _traces(lines: Series, calendar: Calendar) -> list[Json]:
    times = local_times(calendar, lines.periods)
    known = np.flatnonzero(~np.isnan(lines.lower + lines.upper))
    band_x: list[str | None] = []
    band_y: list[float | None] = []
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        band_x += [*(times[row] for row in (*stretch, *stretch[::-1])), None]
        band_y += [*_plain(lines.upper[stretch]), *_plain(lines.lower[stretch[::-1]]), None]
    band = {"fill": "toself", "fillcolor": BAND, "line": {"width": 0}, "hoverinfo": "skip"}
    is_exact = lines.least == lines.most
    traces: list[Json] = [
        {"name": "Usual range", "x": band_x, "y": band_y, **band},
        {
            "name": "Baseline",
            "x": times,
            "y": _plain(lines.baseline),
            "line": {"color": EXPECTED, "width": 1.5, "dash": "dot"},
        },
    ]
    # Drawn only where it can be told from the baseline.
    if (
        lines.expected is not None
        and (np.abs(lines.expected - np.nan_to_num(lines.baseline)) >= 0.05).any()
    ):
        look = {
            "mode": "lines+markers",
            "marker": {"size": 5},
            "line": {"color": _HELD_TO, "width": 1.5},
        }
        traces.append({"name": "Expected", "x": times, "y": _plain(lines.expected), **look})
    if lines.nowcast is not None:
        traces.append(_nowcast(times, lines.nowcast))
    if (hidden := np.flatnonzero(lines.least < lines.most)).size:
        traces.append(
            _ranges([times[row] for row in hidden], lines.least[hidden], lines.most[hidden])
        )
    observed = _plain(np.where(is_exact, lines.least, np.nan))
    # A count between two gaps has no line to it.
    alone = is_exact & ~np.r_[False, is_exact[:-1]] & ~np.r_[is_exact[1:], False]
    dots = (
        {
            "mode": "lines+markers",
            "marker": {"size": (4 * alone).tolist(), "opacity": 1, "line": {"width": 0}},
        }
        if alone.any()
        else {}
    )
    return [
        *traces,
        {
            "name": "Observed",
            "x": times,
            "y": observed,
            "line": {"color": OBSERVED, "width": 2},
            **dots,
        },
    ]


def _nowcast(times: list[str], bands: Floats) -> Json:
    """A bar over the range in which each incomplete count will probably end."""
    rows = np.flatnonzero(~np.isnan(bands[:, 0]))
    low, high = bands[rows].T
    bar = {"color": _TO_COME, "width": 0, "thickness": 5}
    return {
        **_strokes([times[row] for row in rows], low, high, bar),
        "name": "Probably, in the end",
        "marker": {"color": _TO_COME, "symbol": "square", "size": 5},
        "hovertemplate": "Incomplete. Probably %{text}<extra></extra>",
    }


def _incomplete(lines: Series, calendar: Calendar, panel: str) -> list[Json]:
    """A dashed line before the first period whose counts are still arriving."""
    assert lines.nowcast is not None
    first = lines.periods[int(np.isnan(lines.nowcast[:, 0]).argmin())]
    edge = f"{calendar.start(first) - timedelta(days=calendar.days_per_period / 2):%Y-%m-%d %H:%M}"
    placed = {"textposition": "end", "textangle": 0, "xanchor": "right", "yanchor": "top"}
    label = {"text": "Incomplete →", "font": {"size": 10}, **placed}
    look = {"line": {"color": _TEXT, "width": 1, "dash": "dash"}, "label": label}
    return [{"type": "line", "x0": edge, "x1": edge, "yref": panel, "y0": 0, "y1": 1, **look}]


def _ranges(times: list[str], least: Floats, most: Floats) -> Json:
    """An upright stroke for each sum that holds a hidden count."""
    return {
        **_strokes(times, least, most, {"color": OBSERVED, "width": 2, "thickness": 1}),
        "name": "Suppressed: in this range",
        "marker": {"color": OBSERVED, "symbol": "line-ns-open", "size": 6},
        "hovertemplate": "Suppressed: %{text}<extra></extra>",
    }


def _strokes(times: list[str], low: Floats, high: Floats, look: Json) -> Json:
    return {
        "mode": "markers",
        "x": times,
        "y": _plain((low + high) / 2),
        "error_y": {"array": _plain((high - low) / 2), **look},
        "text": [f"{a:,.0f} to {b:,.0f}" for a, b in zip(low, high, strict=True)],
    }


def _shading(calendar: Calendar, window: Sequence[str]) -> Json:
    half = timedelta(days=calendar.days_per_period / 2)
    first, last = (calendar.start(calendar.parse(time)) for time in window)
    edges = {"x0": f"{first - half:%Y-%m-%d %H:%M}", "x1": f"{last + half:%Y-%m-%d %H:%M}"}
    look = {"fillcolor": _WINDOW, "line": {"width": 0}, "layer": "below"}
    return {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, **edges, **look}


def _plain(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(1).tolist()]
