"""How much each location adds to an alert."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy.orm import Session

from forewarn_backend.alerts import state
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors.series import compared


@dataclass(frozen=True)
class Share:
    location: str
    name: str
    observed: float | None  # None if it is unknown or hidden
    expected: float | None
    share: float | None  # of the change in the alert's direction
    hidden: bool


def shares(session: Session, saved: SavedAlert, mask: Mask) -> list[Share]:
    """Over the alert's window, on the counts as they now stand. The largest comes first."""
    if saved.monitor is None:
        return []
    cluster = state.loaded(saved.state).headline
    cells = compared(session, saved.monitor, cluster.start, cluster.end, cluster)
    cells = cells.at_locations(cluster.locations)
    counted = ~np.isnan(cells.observed + cells.expected)
    has_baselines = counted.any()
    if not has_baselines:
        counted = ~np.isnan(cells.observed)
    if streams := cluster.details.get("streams"):
        counted &= np.isin(cells.streams, streams)[:, None]
    known = counted.sum(axis=(0, 1)) > 0
    observed, expected = (
        v.sum(axis=(0, 1), where=counted) for v in (cells.observed, cells.expected)
    )
    change = observed
    if has_baselines:
        change = np.maximum((observed - expected) * (1 if cluster.direction == "busier" else -1), 0)
    hidden = mask.hides(observed)
    # Any share would give a hidden count away, and so would the order of the rows.
    has_shares = change.sum() > 0 and not hidden.any()
    locations = load_places(session, saved.dataset).locations
    names = dict(zip(locations.ids, locations.names, strict=True))
    rows = [
        Share(
            location=id_,
            name=names.get(id_, id_),
            observed=float(observed[i]) if known[i] and not hidden[i] else None,
            expected=float(expected[i]) if known[i] and has_baselines else None,
            share=float(change[i] / change.sum()) if known[i] and has_shares else None,
            hidden=bool(hidden[i]),
        )
        for i, id_ in enumerate(cluster.locations)
    ]
    return sorted(rows, key=lambda row: (-(row.share or 0), -(row.observed or 0), row.name))
