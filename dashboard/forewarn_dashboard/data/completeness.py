"""What has arrived of what was due, and which locations are silent."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.phrases import counted
from forewarn_backend.core.database import now
from forewarn_backend.counts.coverage import Coverage, State, coverage, describe
from forewarn_backend.counts.schemas import CompletenessOut, LocationArrivals
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import forms, parts
from forewarn_dashboard.charts import DAY_FIRST, OBSERVED, escape, plain_layout
from forewarn_dashboard.context import actor
from forewarn_dashboard.parts import address
from forewarn_dashboard.words import when

_ROWS_SHOWN = 40
_LONGEST_NAME = 24
_STATES = {
    State.COUNTED: ("Sent", "rgba(90,140,220,.6)"),
    State.SENT_ZERO: ("Sent as zero", "rgba(70,180,170,.6)"),
    State.SUPPRESSED: ("Suppressed", "#9b8ae0"),
    State.MISSING: ("Missing", "#e8b04a"),
    State.SILENT: ("Silent", "#d1492e"),
    State.ASSUMED_ZERO: ("Assumed zero", "rgba(90,140,220,.2)"),
    State.NOT_DUE: ("Not due", "rgba(140,140,140,.12)"),
}


def view(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    if not dataset.has_counts:
        setup = html.A("Add some", href=address("/setup", dataset=dataset.name))
        return [
            parts.card(None, parts.nothing(["No counts yet. ", actor().may("manage") and setup]))
        ]
    calendar, stream = dataset.calendar, query.get("stream")
    to = calendar.parse(query["to"]) if "to" in query else None
    found = coverage(session, actor(), dataset.name, last=to, stream=stream)
    told, first, last = describe(found, _ROWS_SHOWN), found.periods[0], found.periods[-1]

    def link(stream: str | None, to: int | None) -> str:
        end = None if to is None else calendar.label(to)
        return address("/data", dataset=dataset.name, stream=stream, to=end)

    streams = {link(None, to): "All streams"} | {link(name, to): name for name in dataset.streams}
    earlier = parts.link_button("Earlier", link(stream, first - 1), "small")
    later = parts.link_button("Later", link(stream, last + len(found.periods)), "small")
    tools = [
        forms.go_to("Stream", streams, link(stream, to)) if len(dataset.streams) > 1 else None,
        earlier if first != dataset.first_period else None,
        later if last != dataset.last_period else None,
    ]
    return [
        parts.card(
            f"From {when(calendar, first)} to {when(calendar, last)}",
            *_warnings(found, told),
            parts.figures(_totals(told)),
            parts.graph(_by_period(told), "The share of due counts that arrived, by period", 130),
            tools=tools,
        ),
        _by_stream(told) if len(told.streams) > 1 else None,
        _with_gaps(told, calendar),
        _by_location(found, told),
    ]


def _warnings(found: Coverage, told: CompletenessOut) -> list[Any]:
    dataset, calendar, said = found.dataset, found.dataset.calendar, []
    since = calendar.period_at(now()) - 1 - found.periods[-1]
    if found.periods[-1] == dataset.last_period and since > 1:
        said.append(f"Nothing has arrived for the {calendar.span(since)} since.")
    if told.locations_silent:
        said.append(f"Silent for longer than usual: {counted(told.locations_silent, 'location')}.")
        if dataset.kind == "cases":
            said.append("While others report, monitors take a silent location's counts as zero.")
    return [parts.callout(" ".join(said), "warning")] if said else []


def _totals(told: CompletenessOut) -> dict[str, str]:
    complete = [each for each in told.periods if each.time == told.complete_through]
    latest = (complete or told.periods)[-1].arrivals
    totals = {
        "Of due counts arrived": _percent(told.arrivals.share),
        "Arrived for the last complete period": _percent(latest.share),
        "Locations with gaps": f"{told.locations_with_gaps:,} of {told.locations:,}",
        "Zeros sent": f"{told.arrivals.sent_zero:,}",
    }
    if assumed := told.arrivals.assumed_zero:
        totals["Zeros assumed"] = f"{assumed:,}"
    return totals


def _by_stream(told: CompletenessOut) -> Any:
    rows = (
        (
            each.stream,
            _percent(each.arrivals.share),
            f"{each.locations_silent:,}",
            f"{each.locations_with_gaps:,}",
        )
        for each in sorted(told.streams, key=lambda s: (-s.locations_silent, s.arrivals.share or 0))
    )
    headings = ("Stream", "Arrived", "Locations silent", "Locations with gaps")
    return parts.card("By stream", parts.table(headings, rows, numbers=(1, 2, 3)))


def _with_gaps(told: CompletenessOut, calendar: Calendar) -> Any:
    def last_sent(row: LocationArrivals) -> list[Any]:
        time = when(calendar, calendar.parse(row.last_sent)) if row.last_sent else "None lately"
        return [time, " ", parts.tag("Silent", "warning") if row.is_silent else None]

    rows = [
        (row.name, row.stream, last_sent(row), _percent(row.arrivals.share))
        for row in told.worst
        if row.arrivals.missing or row.arrivals.silent
    ]
    if not rows:
        return None
    every = sum(each.locations_with_gaps for each in told.streams)
    cut = html.Small(f"The worst {len(rows)} of {every:,}.") if every > len(rows) else None
    listing = parts.table(("Location", "Stream", "Last count", "Arrived"), rows, numbers=(3,))
    return parts.card("Gaps, worst first", cut, listing)


def _by_location(found: Coverage, told: CompletenessOut) -> Any:
    shown = len(told.worst)
    keys = [
        html.Small([html.I(className="key", style={"background": colour}), name])
        for state, (name, colour) in _STATES.items()
        if getattr(told.arrivals, state.name.lower())
    ]
    return parts.card(
        f"The worst {shown} of {shown + told.not_listed:,}" if told.not_listed else "By location",
        parts.graph(_grid(found, told), "What arrived, by location and period", 50 + 18 * shown),
        tools=keys,
    )


def _percent(share: float | None) -> str:
    if share is None:
        return "None due"
    return f"{np.floor(share * 1000) / 10:g}%"  # down, so that 100% means all


def _clock_times(told: CompletenessOut) -> list[str]:
    return [period.time[:16] for period in told.periods]


def _by_period(told: CompletenessOut) -> Json:
    bars = {
        "type": "bar",
        "x": _clock_times(told),
        "y": [period.arrivals.share for period in told.periods],
        "marker": {"color": OBSERVED, "opacity": 0.55},
        "hovertemplate": "%{x}: %{y:.0%} arrived<extra></extra>",
    }
    axes = {
        "xaxis": {"type": "date", **DAY_FIRST},
        "yaxis": {"tickformat": ".0%", "range": [0, 1.02]},
    }
    return {"data": [bars], "layout": plain_layout(**axes)}


def _grid(found: Coverage, told: CompletenessOut) -> Json:
    rows = found.worst_first()[: len(told.worst)]
    states = np.array([found.states[:, stream, place] for stream, place in rows])
    labels, short = [], []
    for row in told.worst:
        stream = [row.stream] if len(found.streams) > 1 else []
        labels.append(" · ".join([row.name, *stream]))
        short.append(" · ".join(map(_shortened, [row.name, *stream])))
    names = [_STATES[state][0] for state in State]
    colours = [
        [(state + edge) / len(State), _STATES[state][1]] for state in State for edge in (0, 1)
    ]
    cells = {
        "type": "heatmap",
        "x": _clock_times(told),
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


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
