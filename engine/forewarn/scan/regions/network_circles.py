"""SaTScan's network circles: locations in order of shortest-path distance from a centre."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from forewarn.arrays import Floats, Ints
from forewarn.errors import InputError, TooLargeError
from forewarn.scan.regions.circles import from_chains
from forewarn.scan.regions.tree import MOST_NODES, Regions

_ROUNDING = 1e-12
_DISTANCES_AT_ONCE = 2_000_000


def network_circles(
    edges: ArrayLike,
    lengths: ArrayLike,
    locations: int,
    max_neighbours: int | None,
    max_radius: float | None,
) -> Regions:
    """`edges` is [edge, 2], two-way, between nodes; the first `locations` nodes are locations.

    Any further node is a junction. The centre counts as one neighbour, the radius is inclusive
    and in the units of `lengths`, and equal distances go to the earlier location.
    """
    ends = np.asarray(edges, dtype=np.int64).reshape(-1, 2)
    graph = _graph(ends, np.asarray(lengths, dtype=float), locations)
    reach = np.inf if max_radius is None else max_radius * (1 + _ROUNDING)
    chains, total = [], 0
    for centre, distance in enumerate(_distances(graph, locations, reach)):
        near = np.flatnonzero(np.isfinite(distance))
        chains.append(near[np.lexsort((near != centre, distance[near]))[:max_neighbours]])
        total += len(chains[-1])
        if total > MOST_NODES:
            raise TooLargeError(
                f"These settings give about {total * locations // len(chains):,} circles, and the "
                f"most is {MOST_NODES:,}. Lower max_neighbours or max_radius."
            )
    return from_chains(chains, locations)


def _graph(ends: Ints, lengths: Floats, locations: int) -> csr_array:
    if lengths.shape != (len(ends),):
        raise InputError(f"There are {len(ends):,} edges but {lengths.size:,} lengths.")
    if (ends < 0).any() or not (np.isfinite(lengths) & (lengths >= 0)).all():
        raise InputError("Each edge needs two known ends and a length of zero or more.")
    nodes = max(locations, int(ends.max(initial=0)) + 1)
    low, high = ends.min(axis=1), ends.max(axis=1)
    # A sparse matrix would add up doubled edges: keep the shortest of each.
    by_length = np.argsort(lengths, kind="stable")
    kept = by_length[np.unique((low * nodes + high)[by_length], return_index=True)[1]]
    return csr_array((lengths[kept], (low[kept], high[kept])), shape=(nodes, nodes))


def _distances(graph: csr_array, locations: int, reach: float) -> Iterator[Floats]:
    step = max(_DISTANCES_AT_ONCE // graph.shape[0], 1)
    for first in range(0, locations, step):
        centres = np.arange(first, min(first + step, locations))
        yield from dijkstra(graph, directed=False, indices=centres, limit=reach)[:, :locations]
