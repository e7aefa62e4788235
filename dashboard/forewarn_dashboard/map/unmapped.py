"""Charts and a table, where a dataset with coordinates has its map."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.series import series_of, watched
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard import forms, parts
from forewarn_dashboard.charts import observed_against_expected
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.words import when_and_zone

_PERIODS_SHOWN = {"hour": 168, "day": 90, "week": 104}
_MOST_CHARTS, _MOST_ROWS = 12, 200


def layout(session: Session, monitor: SavedMonitor, query: Mapping[str, str], others: Any) -> Any:
    """`others` is the menu of monitors."""
    dataset, which = monitor.dataset, {"dataset": monitor.dataset.name, "monitor": monitor.name}
    locations, chosen = load_places(session, dataset).locations, query.get("location")
    choices = {parts.address("/map", **which): "All locations"} | {
        parts.address("/map", **which, location=id_): name
        for id_, name in zip(locations.ids, locations.names, strict=True)
    }
    current = parts.address("/map", **which, location=chosen)
    tools = [others, forms.go_to("Location", choices, current) if len(locations) > 1 else None]
    lead = "Its locations have no coordinates, so there is no map."
    return parts.page(
        dataset.name, _counts(session, **which, location=chosen), lead=lead, tools=tools
    )


@live(seconds=10)
def _counts(session: Session, dataset: str, monitor: str, location: str | None) -> Any:
    saved = monitors.find(session, actor(), dataset, monitor)
    if saved.live is None or not saved.dataset.has_counts:
        return parts.nothing("The monitor has not run yet.")
    calendar, last, labels = saved.dataset.calendar, saved.live.period, saved.dataset.labels
    mask, locations = Mask.of(saved.dataset, actor()), load_places(session, saved.dataset).locations
    periods = range(last - _PERIODS_SHOWN[calendar.cadence] + 1, last + 1)
    counts, forecast = watched(session, saved, periods, mask)
    ids = [location] if location in locations.ids else locations.ids
    counts, forecast = counts.at_locations(ids), forecast.mapped(lambda p: p.at_locations(ids))
    lines = series_of(counts, forecast, mask)
    figure = observed_against_expected(
        lines[:_MOST_CHARTS], calendar, None, name_streams=len(saved.dataset.streams) > 1
    )
    height = 120 + 130 * len(lines[:_MOST_CHARTS])
    seen, due, names = counts.values[-1], forecast.expected.values[-1], locations.names_of(ids)
    rows = [
        (
            names[place],
            labels.get(stream, stream),
            "no data" if np.isnan(seen[at, place]) else str(mask.total(seen[at, place])),
            "" if np.isnan(due[at, place]) else str(mask.baseline(due[at, place])),
        )
        for place in range(min(len(ids), _MOST_ROWS))
        for at, stream in enumerate(counts.streams)
    ]
    cut = html.Small(f"These are the first {_MOST_ROWS} rows. Choose a location for its own.")
    return [
        parts.card(
            "Counts against their baseline",
            parts.graph(figure, "Counts against their baseline", height),
            html.Small(f"Only the first {_MOST_CHARTS} streams are drawn.")
            if len(lines) > _MOST_CHARTS
            else None,
        ),
        parts.card(
            f"Each location on {when_and_zone(calendar, last)}",
            parts.table(("Location", "Stream", "Count", "Baseline"), rows[:_MOST_ROWS], (2, 3)),
            cut if len(ids) * len(counts.streams) > _MOST_ROWS else None,
        ),
    ]
