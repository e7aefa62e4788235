"""A cluster's `observed` is a plain sum: of its locations and streams, from its start to its end.

So anyone can check it against the counts.
"""

from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.data.copies import altered
from forewarn.data.panel import Panel, places_of
from forewarn.data.results import Cluster, Json, Run


def cells_of(cluster: Cluster, panel: Panel) -> Floats:
    """[period, stream, location], in the cluster's order. What `panel` lacks is unknown."""
    own = panel.between(cluster.start, cluster.end).at_locations(cluster.locations)
    return own.of_series(cluster.series_among(panel.streams)).values


def with_plain_sums(run: Run, reported: Panel, uncompared: Bools) -> Run:
    """A count that the scan could not compare is taken as expected, so it adds to no change.

    That is one with no baseline, or one that was taken for a fault. A cluster lists them in
    `uncompared`, by stream and location, as the number of periods before its end.
    """
    flags = altered(reported, values=np.where(uncompared, reported.values, np.nan))
    at_places = {
        reported.locations[i] for i in np.flatnonzero(uncompared.any(axis=(0, 1))).tolist()
    }

    def plain(cluster: Cluster) -> Cluster:
        if at_places.isdisjoint(cluster.locations):
            return cluster
        cells, streams = cells_of(cluster, flags), cluster.series_among(reported.streams)
        listed: Json = {}
        for back, stream, place in np.argwhere(~np.isnan(cells[::-1])).tolist():
            listed.setdefault(streams[stream], {}).setdefault(cluster.locations[place], []).append(
                back
            )
        if not listed:
            return cluster
        rest = float(np.nansum(cells_of(cluster, reported))) - cluster.observed
        if rest == 0 < np.nansum(cells):  # it is of extreme counts, which stand without a baseline
            return cluster
        return altered(
            cluster,
            observed=cluster.observed + rest,
            expected=cluster.expected + rest,
            details={**cluster.details, "uncompared": listed},
        )

    return altered(run, clusters=tuple(map(plain, run.clusters)))


def with_gaps_counted(run: Run, counts: Panel) -> Run:
    """The same for a score with no forecast, which may leave out each series that has a gap."""
    gapped = np.isnan(counts.values).any(axis=0)
    if not gapped.any():
        return run
    short = (np.nansum(cells_of(cluster, counts)) > cluster.observed for cluster in run.clusters)
    if not any(short):
        return run
    return with_plain_sums(run, counts, gapped & ~np.isnan(counts.values))


def uncompared_cells(cluster: Cluster, streams: Sequence[str]) -> Bools:
    """Those that `with_plain_sums` listed, shaped as `cells_of` gives them."""
    own, place = cluster.series_among(streams), places_of(cluster.locations)
    cells = np.zeros((cluster.end - cluster.start + 1, len(own), len(place)), dtype=bool)
    for stream, by_location in (cluster.details.get("uncompared") or {}).items():
        layer = own.index(stream) if len(own) > 1 else 0
        for id_, periods_back in by_location.items():
            cells[::-1][periods_back, layer, place[id_]] = True
    return cells


def without_stand_ins(run: Run, compared: Panel) -> Run:
    """What stood in for a suppressed count leaves both sums, so that `observed` is as reported."""

    def plain(cluster: Cluster) -> Cluster:
        added = max(cluster.observed - float(np.nansum(cells_of(cluster, compared))), 0)
        expected = max(cluster.expected - added, 0)
        return altered(cluster, observed=cluster.observed - added, expected=expected)

    return altered(run, clusters=tuple(map(plain, run.clusters)))


def with_streams_named(run: Run, watched: tuple[str, ...]) -> Run:
    """For a monitor that watches one stream of several. A method names them only among many."""
    named = (altered(c, details={"streams": list(watched), **c.details}) for c in run.clusters)
    return altered(run, clusters=tuple(named))
