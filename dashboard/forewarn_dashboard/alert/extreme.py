"""What makes an alert extreme: the rule, and the counts that met it."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.alerting.wording import meaning_of_extreme
from forewarn.data.results import Cluster
from forewarn.phrases import counted
from forewarn_backend.alerts import clipping, state
from forewarn_backend.alerts.service import disclosure
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors.series import watched
from forewarn_dashboard import parts
from forewarn_dashboard.words import capitalised, when, when_and_zone

_ROWS_SHOWN = 20


def panel(session: Session, saved: SavedAlert, mask: Mask) -> Any:
    calendar = saved.dataset.calendar
    extreme = [c for c in state.loaded(saved.state).milestones if c.level == "extreme"]
    # The latest first, and then by id: an order by size would tell of a hidden count.
    found = {
        (cluster.end, id_): (cluster, count)
        for cluster in reversed(extreme)
        for id_, count in sorted(cluster.details.get("extreme", {}).items())
    }
    locations = load_places(session, saved.dataset).locations
    rows = [
        (
            *locations.names_of([id_]),
            capitalised(when_and_zone(calendar, period)),
            str(disclosure(saved, cluster, mask).extreme(cluster, id_, count)),
            _baseline(
                session, saved, replace(cluster, locations=(id_,), start=period), count, mask
            ),
        )
        for (period, id_), (cluster, count) in list(found.items())[:_ROWS_SHOWN]
    ]
    more = len(found) - len(rows)
    elsewhere = "The whole map was that far up" if extreme[-1].map_wide else "It was so elsewhere"
    card = parts.card(
        "Why it is extreme",
        html.P(meaning_of_extreme(calendar)),
        parts.table(("Location", "When", "Count", "Baseline"), rows, numbers=(2, 3))
        if rows
        else html.P(f"{elsewhere}: {when(calendar, extreme[-1].end)}."),
        html.Small(f"And {counted(more, 'other extreme count')}.") if more else None,
    )
    return html.Div(card, className="extreme-card")


def _baseline(session: Session, saved: SavedAlert, alone: Cluster, count: float, mask: Mask) -> str:
    """Of the stream that had this count. Blank if none has it, or it had no forecast."""
    if saved.monitor is None or clipping.has_no_forecast(alone):
        return ""
    streams = alone.series_among(saved.dataset.streams) if alone.stream or alone.strata else None
    counts, forecast = watched(
        session, saved.monitor, range(alone.end, alone.end + 1), mask, streams
    )
    seen, due = (
        panel.at_locations(alone.locations).values for panel in (counts, forecast.expected)
    )
    baselines = due[(seen == count) & ~np.isnan(due)]
    return str(mask.baseline(float(baselines.min()))) if baselines.size else ""
