"""An alert's map, chart and table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.geography import Geography, Locations
from forewarn_backend.alerts import state
from forewarn_backend.alerts.shares import shares
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.monitors.series import series
from forewarn_dashboard import parts
from forewarn_dashboard.charts import observed_against_expected
from forewarn_dashboard.drawing import still_map
from forewarn_dashboard.words import amount

_PERIODS_BEFORE = {"hour": 72, "day": 42, "week": 40}
_NEIGHBOURS_DRAWN = 300
_ROWS_SHOWN = 100


def alert_map(session: Session, saved: SavedAlert, stays: Mapping[str, float] | None = None) -> Any:
    """`stays` is how often each location stays in the cluster when the counts are shaken."""
    cluster = state.loaded(saved.state).headline
    whole = load_geography(session, saved.dataset)
    near = _around(whole.locations, {*cluster.locations, *(stays or ())})
    share_of = dict.fromkeys(cluster.locations, 0.6) if stays is None else stays
    return still_map(
        f"map-{saved.public_id}",
        Geography(near, whole.streets),
        {"": np.array([share_of.get(id_, 0.0) for id_ in near.ids])},
        legend=() if stays is None else ("Outside", "Uncertain edge", "Firm core"),
        scale=cluster.direction,
        outlined=cluster.locations,
        direction=cluster.direction,
        extreme=saved.level == "extreme",
        zoom_to_outline=True,
    )


def chart(session: Session, saved: SavedAlert, mask: Mask) -> Any:
    if saved.monitor is None or saved.monitor.live is None:
        return parts.nothing("The monitor has not run yet.")
    cluster, calendar = state.loaded(saved.state).headline, saved.dataset.calendar
    before = _PERIODS_BEFORE[calendar.cadence]
    last = min(cluster.end + before // 3, saved.monitor.live.period)
    first = min(cluster.start, last) - before
    lines = series(session, saved.monitor, cluster.locations, range(first, last + 1), mask, cluster)
    window = [calendar.label(cluster.start), calendar.label(cluster.end)]
    figure = observed_against_expected(lines, calendar, window)
    height = 130 + 130 * len(lines)
    return parts.graph(figure, "Observed against expected, with the alert's span shaded", height)


def share_table(session: Session, saved: SavedAlert, mask: Mask) -> Any:
    rows = shares(session, saved, mask)
    cells = (
        (
            row.name,
            f"under {mask.below}" if row.hidden else _figure(row.observed),
            _figure(row.expected),
            ""
            if row.share is None
            else parts.bar(row.share, f"{row.share:.0%}", saved.state["peak"]["direction"]),
        )
        for row in rows[:_ROWS_SHOWN]
    )
    headings = ("Location", "Observed", "Expected", "Share of the change")
    return parts.table(headings, cells, numbers=(1, 2))


def _figure(value: float | None) -> str:
    return "no data" if value is None else amount(value)


def _around(locations: Locations, wanted: set[str]) -> Locations:
    inside = np.array([id_ in wanted for id_ in locations.ids])
    centre = locations.positions[inside if inside.any() else slice(None)].mean(axis=0)
    nearest = np.linalg.norm(locations.positions - centre, axis=1).argsort()[:_NEIGHBOURS_DRAWN]
    kept = np.union1d(nearest, np.flatnonzero(inside))
    ids, names, shapes = (
        tuple(values[index] for index in kept)
        for values in (locations.ids, locations.names, locations.shapes)
    )
    return Locations(ids, names, shapes, locations.geographic)
