"""Finds the counts that no budget may hide. It serves every method, and needs no history of scores.

A count c is extreme if  c >= 10 e,  c >= 5 r  and  c - e >= max(50, T / 400).  Here e is its
expected count, raised with the map's level when that is up; r is its median on the last seven days
at that hour, or in the last seven weeks; and T is the map's expected count for the day or week.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.data.panel import Panel
from forewarn.data.results import MAP_WIDE, Cluster, Json, Run, about
from forewarn.data.series import is_stream, sums_among
from forewarn.forecast.medians import column_medians, map_levels
from forewarn.scan.kernels import poisson_llr

TIMES_EXPECTED, TIMES_LATELY = 10, 5
LEAST_EXCESS = 50
LEAST_SHARE_OF_MAP = 1 / 400
# The most and the fewest counts behind r, which also stands in for a missing baseline.
STAND_IN_DAYS, FEWEST_STAND_IN_DAYS = 7, 3


def may_be_extreme(counts: Panel, expected: Panel) -> bool:
    """A quick test of the last period, which most fail."""
    seen = counts.values[-1]
    is_high = (seen > 0) & ~(seen < TIMES_EXPECTED * expected.values[-1])
    return bool(is_high.any() and np.nansum(seen, axis=1).max() >= LEAST_EXCESS)


def with_extremes(run: Run, counts: Panel, expected: Panel, *, each: bool = False) -> Run:
    """Marks each cluster that holds an extreme count, and adds a cluster for any other.

    `counts` are as reported, and reach `STAND_IN_DAYS` back. Both end at the period scanned.
    With `each`, no cluster holds more than one stream.
    """
    if not may_be_extreme(counts, expected):
        return run
    seen = counts.values[-1]
    lately, week_ago = _lately(counts)
    usual = np.where(np.isnan(expected.values[-1]), np.fmax(lately, week_ago), expected.values[-1])
    a_day = counts.calendar.periods_in(1)
    # A location with no past at all is held to the busiest of the others, as it may be a large one.
    others = usual if np.isfinite(usual).any() else counts.values[-1 - a_day]
    level = np.maximum(map_levels(seen, usual), 1)
    usual = np.where(np.isnan(usual), np.fmax.reduce(others, axis=1)[:, None], usual)
    map_total = np.nansum(expected.values[-a_day:], axis=(0, 2))[:, None]
    least = np.maximum(LEAST_SHARE_OF_MAP * map_total, LEAST_EXCESS)
    due, clusters = usual * level, list(run.clusters)
    extreme = (seen >= np.fmax(TIMES_EXPECTED * due, TIMES_LATELY * lately)) & (seen - due >= least)
    for place in np.flatnonzero(extreme.any(axis=0)).tolist():
        cells = extreme & (np.arange(seen.shape[1]) == place)
        for found in _clusters(counts, due, cells, {}, each):
            _mark(clusters, found)
    surplus = np.nansum(seen - usual, axis=1, keepdims=True)
    if (everywhere := (level >= TIMES_EXPECTED) & (surplus >= least)).any():
        for found in _clusters(counts, usual, everywhere & ~np.isnan(seen + usual), MAP_WIDE, each):
            _mark(clusters, found)
    if clusters == list(run.clusters):
        return run
    return replace(run, clusters=tuple(clusters))


def _lately(counts: Panel) -> Floats:
    """[2, stream, location]: the median at this time of day, and the earliest of those counts."""
    a_day = counts.calendar.periods_in(1)
    earlier = counts.values[-1 - a_day :: -a_day][:STAND_IN_DAYS]
    median = column_medians(earlier.reshape(len(earlier), -1)).reshape(earlier.shape[1:])
    enough = (~np.isnan(earlier)).sum(axis=0) >= FEWEST_STAND_IN_DAYS
    return np.where(enough, np.stack([median, earlier[-1]]), np.nan)


def _clusters(
    counts: Panel, due: Floats, cells: Bools, details: Json, each: bool
) -> Iterator[Cluster]:
    """Of a stream that is watched by itself: its total if that is extreme, or else a stratum."""
    keys, is_extreme = counts.streams, np.asarray(cells.any(axis=1))
    if not each:
        moved = [keys[stream] for stream in np.flatnonzero(is_extreme)]
        yield _cluster(counts, due, cells, details | ({"streams": moved} if keys[1:] else {}))
        return
    strata, sizes = sums_among(keys), np.sum(counts.values[-1], axis=1, where=cells)
    for total in (at for at, key in enumerate(keys) if is_stream(key)):
        if layers := [layer for layer in (total, *strata.get(total, ())) if is_extreme[layer]]:
            layer = max(layers, key=lambda layer: (layer == total, sizes[layer]))
            own = cells & (np.arange(len(keys)) == layer)[:, None]
            yield _cluster(counts, due, own, details | about(keys[layer], keys))


def _cluster(counts: Panel, due: Floats, cells: Bools, details: Json) -> Cluster:
    """Of these [stream, location] cells in the last period, with the Poisson score."""
    ids = tuple(counts.locations[place] for place in np.flatnonzero(cells.any(axis=0)))
    observed, expected = float(counts.values[-1][cells].sum()), float(due[cells].sum())
    llr = poisson_llr(observed, expected + 1)
    last = counts.last
    return Cluster(ids, last, last, "busier", observed, expected, float(llr), details=details)


def _mark(clusters: list[Cluster], extreme: Cluster) -> None:
    """A cluster that has to be added comes last, since the method ranked it below its own."""
    where = () if extreme.map_wide else extreme.locations
    holds = [
        c.is_like(extreme)
        and c.end == extreme.end
        and set(where) <= set(c.locations)
        and c.observed >= 2 * c.expected  # or its figures would hide the count
        for c in clusters
    ]
    if (rank := [*holds, True].index(True)) == len(clusters):
        clusters.append(replace(extreme, llr=min(c.llr for c in (*clusters, extreme))))
    cluster = clusters[rank]
    counts = {**cluster.details.get("extreme", {}), **dict.fromkeys(where, extreme.observed)}
    core = tuple(dict.fromkeys((*cluster.core, *where)))
    details = {**cluster.details, "extreme": counts}
    clusters[rank] = replace(cluster, level="extreme", core=core, details=details)
