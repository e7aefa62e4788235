"""A cluster's `observed` is a plain sum: of its locations and streams, from its start to its end.

So anyone can check it against the counts.
"""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import Panel, places_of
from forewarn.data.results import Cluster, Run


def cells_of(cluster: Cluster, panel: Panel) -> Floats:
    """[period, stream, location], in the cluster's order. What `panel` lacks is unknown."""
    values = panel.between(cluster.start, cluster.end).values
    for axis, have, wanted in (
        (2, panel.locations, cluster.locations),
        (1, panel.streams, cluster.streams_among(panel.streams)),
    ):
        place = places_of(have)
        sources = np.array([place.get(name, -1) for name in wanted], dtype=np.int64)
        values = np.take(values, sources, axis=axis)
        np.moveaxis(values, axis, 0)[sources < 0] = np.nan
    return values


def with_plain_sums(run: Run, reported: Panel) -> Run:
    """A count that the scan could not compare is taken as expected, so it adds to no change.

    That is one with no baseline, or one that was taken for a fault.
    """

    def plain(cluster: Cluster) -> Cluster:
        rest = float(np.nansum(cells_of(cluster, reported))) - cluster.observed
        if rest == 0:
            return cluster
        return replace(cluster, observed=cluster.observed + rest, expected=cluster.expected + rest)

    return replace(run, clusters=tuple(map(plain, run.clusters)))


def with_streams_named(run: Run, watched: tuple[str, ...]) -> Run:
    """For a monitor that watches one stream of several. A method names them only among many."""
    named = (replace(c, details={"streams": list(watched), **c.details}) for c in run.clusters)
    return replace(run, clusters=tuple(named))
