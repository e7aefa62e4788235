"""Which locations have reported for which periods."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.counts.coverage import Coverage, coverage
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import parts
from forewarn_dashboard.charts import DAY_FIRST, OBSERVED, escape, plain_layout
from forewarn_dashboard.context import actor
from forewarn_dashboard.parts import address
from forewarn_dashboard.words import when

_LOCATIONS_SHOWN = 40
_LONGEST_NAME = 24
# In the order of coverage.STATES.
_STATES = {
    "Reported": "rgba(90,140,220,.45)",
    "Suppressed": "#9b8ae0",
    "No row, so zero": "rgba(90,140,220,.18)",
    "Missing": "#e0782c",
}


def view(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    if not dataset.revision:
        setup = html.A("Add some", href=address("/setup", dataset=dataset.name))
        return [
            parts.card(None, parts.nothing(["No counts yet. ", actor().may("manage") and setup]))
        ]
    calendar = dataset.calendar
    last = calendar.parse(query["to"]) if "to" in query else None
    found = coverage(session, actor(), dataset.name, last=last)
    first, last = (calendar.parse(found.times[end]) for end in (0, -1))

    def turn(text: str, to: int) -> Any:
        return parts.link_button(
            text, address("/data", dataset=dataset.name, to=calendar.label(to)), "small"
        )

    tools = [
        turn("Earlier", first - 1) if first != dataset.first_period else None,
        turn("Later", last + len(found.times)) if last != dataset.last_period else None,
    ]
    shares = found.share_by_location
    totals = {
        "Of counts arrived": _percent(float(shares.mean())),
        "Locations with gaps": f"{int((shares < 1).sum()):,} of {len(shares):,}",
        "Arrived for the last period": _percent(float(found.share_by_period[-1])),
    }
    worst = np.argsort(shares, kind="stable")[:_LOCATIONS_SHOWN]
    keys = [
        html.Span([html.I(className="key", style={"background": colour}), name])
        for name, colour in _STATES.items()
    ]
    which = (
        f"The {len(worst)} locations with most gaps" if len(worst) < len(shares) else "By location"
    )
    return [
        parts.card(
            f"From {when(calendar, first)} to {when(calendar, last)}",
            parts.figures(totals),
            parts.graph(_by_period(found), "The share of locations that reported, by period", 130),
            tools=tools,
        ),
        parts.card(
            which,
            parts.graph(
                _grid(found, worst), "Reports by location and period", 50 + 18 * len(worst)
            ),
            tools=[html.Small(key) for key in keys],
        ),
    ]


def _percent(share: float) -> str:
    return f"{np.floor(share * 1000) / 10:g}%"  # down, so that 100% means all


def _clock_times(found: Coverage) -> list[str]:
    return [time[:16] for time in found.times]


def _by_period(found: Coverage) -> Json:
    bars = {
        "type": "bar",
        "x": _clock_times(found),
        "y": found.share_by_period.tolist(),
        "marker": {"color": OBSERVED, "opacity": 0.55},
        "hovertemplate": "%{x}: %{y:.0%} reported<extra></extra>",
    }
    axes = {
        "xaxis": {"type": "date", **DAY_FIRST},
        "yaxis": {"tickformat": ".0%", "range": [0, 1.02]},
    }
    return {"data": [bars], "layout": plain_layout(**axes)}


def _grid(found: Coverage, rows: np.ndarray) -> Json:
    states, names = found.states[:, rows].T, list(_STATES)
    labels = [found.names[row] for row in rows]
    short = [n if len(n) <= _LONGEST_NAME else f"{n[: _LONGEST_NAME - 1]}…" for n in labels]
    colours = [
        [(index + edge) / len(names), colour]
        for index, colour in enumerate(_STATES.values())
        for edge in (0, 1)
    ]
    cells = {
        "type": "heatmap",
        "x": _clock_times(found),
        "z": states.tolist(),
        "text": [
            [f"{escape(label)}: {names[state]}" for state in row]
            for label, row in zip(labels, states.tolist(), strict=True)
        ],
        "hovertemplate": "%{x}<br>%{text}<extra></extra>",
        "zmin": -0.5,
        "zmax": len(names) - 0.5,
        "colorscale": colours,
        "showscale": False,
        "ygap": 3,
    }
    yaxis = {
        "tickvals": list(range(len(rows))),
        "ticktext": [escape(name) for name in short],
        "autorange": "reversed",
        "showgrid": False,
        "zeroline": False,
        "ticks": "",
    }
    layout = plain_layout(
        xaxis={"type": "date", "showgrid": False, "side": "top", **DAY_FIRST}, yaxis=yaxis
    )
    return {"data": [cells], "layout": layout}
