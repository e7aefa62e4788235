"""Keeps a map-wide cluster and the local ones of the same run from overlapping."""

from dataclasses import replace

import numpy as np

from forewarn.data.panel import Panel, places_of
from forewarn.data.results import Cluster, Run
from forewarn.forecast.base import Forecast


def standing(clusters: tuple[Cluster, ...], rare_days: float) -> tuple[Cluster, ...]:
    """Beside a map-wide cluster, a local one stands if it is the stronger, or is rare itself."""
    least = max((cluster.llr for cluster in clusters if cluster.map_wide), default=0)
    return tuple(c for c in clusters if c.llr >= least or (c.recurrence_days or 0) >= rare_days)


def map_shares(run: Run, counts: Panel, baselines: Forecast) -> tuple[tuple[float, float], ...]:
    """See `Scan.map_shares`."""
    whole = next((cluster for cluster in run.clusters if cluster.map_wide), None)
    if whole is None:
        return ()
    observed, expected = (
        panel.between(whole.start, whole.end)
        .of_streams(whole.details.get("streams", counts.streams))
        .values
        for panel in (counts, baselines.expected)
    )
    known, place = ~np.isnan(observed + expected), places_of(counts.locations)
    owner = np.full(len(place), run.clusters.index(whole))
    for rank, cluster in enumerate(run.clusters):
        if cluster is not whole:
            owner[[place[id_] for id_ in cluster.locations]] = rank
    seen, due = (
        np.bincount(owner, values.sum(axis=(0, 1), where=known), len(run.clusters)).tolist()
        for values in (observed, expected)
    )
    return tuple(zip(seen, due, strict=True))


def apart(run: Run, shares: tuple[tuple[float, float], ...], rare_days: float) -> Run:
    """The map-wide cluster takes the locations that are in no standing local one."""
    whole = next((cluster for cluster in run.clusters if cluster.map_wide), None)
    if whole is None:
        return run
    kept = [cluster for cluster in standing(run.clusters, rare_days) if cluster is not whole]
    taken = {id_ for cluster in kept for id_ in cluster.locations}
    rest = tuple(id_ for id_ in whole.locations if id_ not in taken)
    left = (share for c, share in zip(run.clusters, shares, strict=True) if c not in kept)
    seen, due = map(sum, zip(*left, strict=True))
    if seen != due and (seen > due) == (whole.direction == "busier"):
        kept.append(replace(whole, locations=rest, observed=seen, expected=due))
    return replace(run, clusters=tuple(sorted(kept, key=lambda cluster: -cluster.llr)))
