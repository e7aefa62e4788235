"""What a file would do to the stored counts, and the yes that a surprising one needs."""

import hashlib
from collections.abc import Sequence
from typing import Any

from dash import html

from forewarn.data.results import Json
from forewarn.phrases import counted, listed
from forewarn_backend.counts.schemas import Outlook, Pushed
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import charts, forms, parts
from forewarn_dashboard.data.revisions import changes_table
from forewarn_dashboard.elements import Native

UNAGREED = "Nothing was stored. Read the warnings, and tick the box if the file is right."
_ROWS_SHOWN = 6
_COLUMNS = ("location", "time", "stream", "stratum", "count", "denominator")
_OPTIONAL = ("stratum", "denominator")


def effects(dataset: Dataset, result: Pushed, outlook: Outlook) -> list[Any]:
    totals = {
        "Locations": f"{result.locations:,}",
        "From": _short(result.first),
        "To": _short(result.last),
        "New counts": f"{result.added:,}",
        "Corrections": f"{result.corrected:,}",
    } | ({"Removed": f"{result.removed:,}"} if result.removed else {})
    left_out = counted(outlook.rows_left_out, "row"), counted(outlook.cases_left_out, "case")
    facts = [
        f"New streams: {listed(outlook.new_streams) or 'none'}.",
        f"New years: {', '.join(map(str, outlook.new_years)) or 'none'}.",
        "Left out: {} and {}.".format(*left_out),
    ]
    largest = changes_table(dataset.calendar, outlook.largest, "becomes")
    return [
        parts.figures(totals),
        parts.graph(_chart(outlook), "The totals that are stored now, and with this file", 180),
        html.P(" ".join(facts), className="muted"),
        *([html.H3("The largest changes"), largest] if outlook.largest else []),
        html.H3("The first counts, as they will be stored"),
        _sample(result.sample[:_ROWS_SHOWN]),
    ]


def _sample(rows: Sequence[dict[str, str]]) -> Any:
    names = [n for n in _COLUMNS if n not in _OPTIONAL or any(row.get(n) for row in rows)]
    worded = (r | {"time": _short(r["time"]), "count": r["count"] or r["status"]} for r in rows)
    cells = (tuple(row[name] for name in names) for row in worded)
    figures = range(names.index("count"), len(names))
    return parts.table([name.capitalize() for name in names], cells, numbers=figures)


def stored(pushed: Pushed) -> str:
    removed = f", {pushed.removed:,} removed" if pushed.removed else ""
    return f"Stored: {counted(pushed.added, 'new count')}, {pushed.corrected:,} corrected{removed}."


def seal(questions: Sequence[str]) -> str:
    """Stands for these questions, so that a yes to them is no yes to others."""
    return hashlib.sha256("\n".join(questions).encode()).hexdigest()[:16] if questions else ""


def agreement(questions: Sequence[str]) -> Any:
    if not questions:
        return None
    words, value = "I have read the warnings, and the file is right", seal(questions)
    return Native("div", forms.tick(words, "agreed", False, value), key=value)


def _chart(outlook: Outlook) -> Json:
    times = [_short(point.time) for point in outlook.totals]
    # A line alone would not show a stray date, which has no neighbour to join.
    shared = {"x": times, "mode": "lines+markers", "marker": {"size": 4}}
    traces = [
        {
            "name": "With this file",
            "y": [point.after for point in outlook.totals],
            "line": {"color": charts.OBSERVED, "width": 2},
        },
        {
            "name": "Stored now",
            "y": [point.stored for point in outlook.totals],
            "line": {"color": charts.EXPECTED, "width": 2},
        },
    ]
    layout = charts.plain_layout(
        hovermode="x unified",
        xaxis={"type": "date", "showgrid": False, **charts.DAY_FIRST},
        yaxis={"rangemode": "tozero", "tickformat": ",~r", "ticksuffix": " "},
    )
    return {"data": [t | shared for t in traces], "layout": layout}


def _short(time: str) -> str:
    return time[:16].replace("T", " ")
