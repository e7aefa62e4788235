"""What makes an alert extreme: the rule, and the counts that met it."""

from typing import Any

import numpy as np
from dash import html
from sqlalchemy.orm import Session

from forewarn.alerting.wording import meaning_of_extreme
from forewarn.data.results import Cluster
from forewarn.phrases import counted
from forewarn_backend.alerts import state
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors.series import compared
from forewarn_dashboard import parts
from forewarn_dashboard.words import amount, capitalised, when

_ROWS_SHOWN = 20


def panel(session: Session, saved: SavedAlert, mask: Mask) -> Any:
    calendar = saved.dataset.calendar
    extreme = [c for c in state.loaded(saved.state).notified if c.level == "extreme"]
    # The latest first, and then by id: an order by size would tell of a hidden count.
    found = {
        (cluster.end, id_): count
        for cluster in reversed(extreme)
        for id_, count in sorted(cluster.details.get("extreme", {}).items())
    }
    locations = load_places(session, saved.dataset).locations
    names = dict(zip(locations.ids, locations.names, strict=True))
    rows = [
        (
            names.get(id_, id_),
            capitalised(when(calendar, period)),
            f"under {mask.below}" if mask.hides(count) else amount(count),
            _expected(session, saved, period, id_, count) if id_ in names else "",
        )
        for (period, id_), count in list(found.items())[:_ROWS_SHOWN]
    ]
    more = len(found) - len(rows)
    card = parts.card(
        "Why it is extreme",
        html.P(meaning_of_extreme(calendar)),
        parts.table(("Location", "When", "Count", "Expected"), rows, numbers=(2, 3))
        if rows
        else html.P(f"The whole map was that far up: {when(calendar, extreme[-1].end)}."),
        html.Small(f"And {counted(more, 'other extreme count')}.") if more else None,
    )
    return html.Div(card, className="extreme-card")


def _expected(session: Session, saved: SavedAlert, period: int, id_: str, count: float) -> str:
    """Of the stream that had this count. Blank if none has it now, or it had no forecast."""
    if saved.monitor is None:
        return ""
    alone = Cluster(
        (id_,), period, period, "busier", count, 0, 0, details={"extreme": {id_: count}}
    )
    cells = compared(session, saved.monitor, period, period, alone).at_locations([id_])
    expected = cells.expected[(cells.observed == count) & ~np.isnan(cells.expected)]
    return amount(float(expected.min())) if expected.size else ""
