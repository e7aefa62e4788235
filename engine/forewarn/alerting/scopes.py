"""Keeps a map-wide cluster and the local ones of the same run from overlapping."""

from dataclasses import replace

import numpy as np

from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Run
from forewarn.forecast.base import Forecast


def standing(clusters: tuple[Cluster, ...], rare_days: float) -> tuple[Cluster, ...]:
    """Beside a map-wide cluster, a local one stands if it is the stronger, or is rare itself."""
    least = max((cluster.llr for cluster in clusters if cluster.map_wide), default=0)
    return tuple(c for c in clusters if c.llr >= least or (c.recurrence_days or 0) >= rare_days)


def apart(run: Run, counts: Panel, baselines: Forecast, rare_days: float) -> Run:
    """The map-wide cluster takes the locations that are in no standing local one."""
    whole = next((cluster for cluster in run.clusters if cluster.map_wide), None)
    if whole is None:
        return run
    kept = [cluster for cluster in standing(run.clusters, rare_days) if cluster is not whole]
    taken = {id_ for cluster in kept for id_ in cluster.locations}
    rest = tuple(id_ for id_ in whole.locations if id_ not in taken)
    observed, expected = (
        panel.between(whole.start, whole.end)
        .of_streams(whole.details.get("streams", counts.streams))
        .at_locations(rest)
        .values
        for panel in (counts, baselines.expected)
    )
    known = ~np.isnan(observed + expected)
    seen, due = float(observed.sum(where=known)), float(expected.sum(where=known))
    if seen != due and (seen > due) == (whole.direction == "busier"):
        kept.append(replace(whole, locations=rest, observed=seen, expected=due))
    return replace(run, clusters=tuple(sorted(kept, key=lambda cluster: -cluster.llr)))
