"""An alert's map, chart and table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.data.geography import Geography, Locations
from forewarn_backend.alerts import state
from forewarn_backend.alerts.evidence import Evidence
from forewarn_backend.alerts.schemas import AlertOut
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.places import load_geography
from forewarn_dashboard import parts
from forewarn_dashboard.charts import observed_against_expected
from forewarn_dashboard.context import actor
from forewarn_dashboard.drawing import still_map

_PERIODS_BEFORE = {"hour": 72, "day": 42, "week": 40}
_NEIGHBOURS_DRAWN = 300
_ROWS_SHOWN = 100
_RATES = {
    "denominator": ("Denominator", "{}"),
    "percent": ("Percent", "{:.2f}%"),
    "per_100_000": ("Per 100,000", "{:,.1f}"),
}


def alert_map(session: Session, saved: SavedAlert, stays: Mapping[str, float] | None = None) -> Any:
    """`stays` is how often each location stays in the cluster when the counts are shaken."""
    alert = state.loaded(saved.state)
    cluster, is_withdrawn = alert.headline, alert.ended_because == "corrected"
    whole = load_geography(session, saved.dataset)
    own = Jurisdiction.of(session, saved.dataset, actor().areas).part_of(whole.locations)
    near = _around(own, {*cluster.locations, *(stays or ())})
    share_of = (
        dict.fromkeys(cluster.locations, 0 if is_withdrawn else 0.6) if stays is None else stays
    )
    return still_map(
        f"map-{saved.public_id}",
        Geography(near, whole.streets),
        {"": np.array([share_of.get(id_, 0.0) for id_ in near.ids])},
        legend=() if stays is None else ("Outside", "Uncertain edge", "Firm core"),
        scale=cluster.direction,
        outlined=cluster.locations,
        direction=cluster.direction,
        extreme=saved.level == "extreme" and not is_withdrawn,
        zoom_to_outline=True,
    )


def chart(saved: SavedAlert, behind: Evidence) -> Any:
    cluster, dataset = behind.cluster, saved.dataset
    calendar, before = dataset.calendar, _PERIODS_BEFORE[dataset.calendar.cadence]
    reached = saved.monitor.live.period if saved.monitor and saved.monitor.live else cluster.end
    last = max(min(cluster.end + before // 3, reached), cluster.end)
    first = min(max(cluster.start - before, dataset.first_period or 0), cluster.start)
    if not (lines := behind.series(range(first, last + 1))):
        return parts.nothing("Its stream has been removed.")
    window = [calendar.label(cluster.start), calendar.label(cluster.end)]
    figure = observed_against_expected(
        lines, calendar, window, name_streams=len(dataset.forecast_series) > 1
    )
    height = 130 + 130 * len(lines)
    return parts.graph(figure, "Observed against expected, with the alert's span shaded", height)


def table(alert: AlertOut, behind: Evidence) -> list[Any]:
    """With a line above that says what it covers, and one below if it is cut."""
    rows = behind.rows()
    rates = {name: own for name, own in _RATES.items() if any(getattr(r, name) for r in rows)}

    def in_words(figures: Mapping[str, Any]) -> list[str]:
        known = ((figures.get(name), form) for name, (_, form) in rates.items())
        return ["" if figure is None else form.format(figure) for figure, form in known]

    cells: list[tuple[Any, ...]] = [
        (
            row.name,
            "no data" if row.observed is None else str(row.observed),
            *(str(figure or "") for figure in (row.expected, row.baseline)),
            *in_words(vars(row)),
            "" if row.share is None else parts.bar(row.share, f"{row.share:.0%}", alert.direction),
        )
        for row in rows[:_ROWS_SHOWN]
    ]
    headings: tuple[str, ...] = ("Location", "Observed", "Expected", "Baseline")
    headings += (*(heading for heading, _ in rates.values()), "Share of the change")
    total = (
        "Total",
        *(str(f or "") for f in (behind.counted, behind.expected, behind.baseline)),
        *in_words(behind.rates(range(len(rows)))),
        "",
    )
    cut = f"These are the first {_ROWS_SHOWN} of {len(rows):,}. The total and the export have all."
    return [
        html.Small(f"It covers {alert.covers}."),
        parts.table(
            headings,
            cells,
            numbers=range(1, len(headings) - 1),
            foot=total if len(rows) > 1 else None,
        ),
        html.Small("Shares are left out, since they would give a hidden count away.")
        if alert.observed is None
        else None,
        html.Small(cut) if len(rows) > _ROWS_SHOWN else None,
    ]


def _around(locations: Locations, wanted: set[str]) -> Locations:
    inside = np.array([id_ in wanted for id_ in locations.ids])
    centre = locations.positions[inside if inside.any() else slice(None)].mean(axis=0)
    nearest = np.linalg.norm(locations.positions - centre, axis=1).argsort()[:_NEIGHBOURS_DRAWN]
    return locations.only(wanted.union(locations.ids[place] for place in nearest))
