"""Paths along streets as regions (Haycock et al. 2020).

Most paths differ only in segments that have no sensor. So clusters are sought among the distinct
sets of sensors, and only the heatmap, a mean over paths, takes the paths one by one.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from forewarn.arrays import Bools, Ints, kernel
from forewarn.errors import InputError
from forewarn.scan.regions.tree import Regions
from forewarn.streets.network import Network
from forewarn.streets.paths import find_paths
from forewarn.streets.snapping import BACKWARD, EITHER_WAY, FORWARD

_LANES = 3  # a segment's sensors, by the way that they face


class PathRegions:
    """A unit of `sets` is the sensors of one junction, or of one segment that face one way."""

    def __init__(self, network: Network) -> None:
        graph, sensors = network.graph, network.sensors
        self._graph, self._sensors = graph, sensors
        lanes = _LANES * len(graph)
        spot = np.where(
            sensors.junction >= 0,
            lanes + sensors.junction,
            _LANES * sensors.segment + sensors.facing,
        )
        spots = np.unique(spot[sensors.placed])
        unit_at = np.full(lanes + len(graph.degrees), -1)
        unit_at[spots] = np.arange(len(spots))
        self._unit_of = np.where(sensors.placed, unit_at[spot], -1)
        self._units = len(spots)
        # The units met on each arc: at its tail, in each lane, and at its head.
        lane = np.repeat(unit_at[:lanes].reshape(-1, _LANES), 2, axis=0)
        lane[1::2] = lane[1::2, [EITHER_WAY, BACKWARD, FORWARD]]
        junction = unit_at[lanes:]
        self._met = np.column_stack([junction[graph.tails], lane, junction[graph.heads]])

        shortest, longest = network.path_length
        self.paths = find_paths(graph, self._met[::2].max(axis=1) >= 0, shortest, longest)
        if not len(self.paths):
            raise InputError(
                f"No path of {shortest:,g} to {longest:,g} m passes a location. Widen path_length"
                f", or change segment_length: segments are about {np.median(graph.lengths):.3g} m."
            )
        self.sets = self._distinct_sets()

    @cached_property
    def every_path(self) -> Regions:
        """Both directions together. The first units are the segments, and junctions follow."""
        segments, sensors = len(self._graph), self._sensors
        tail, head = (np.where(end >= 0, segments + end, -1) for end in self._met[:, [0, -1]].T)
        met = np.column_stack([tail, np.arange(2 * segments) // 2, head])
        unit_of = np.where(sensors.junction >= 0, segments + self._unit_of, sensors.segment)
        unit, depth, scored, _ = self._forest(met)
        return Regions(segments + self._units, unit_of, unit, depth, scored)

    def route(self, locations: Ints) -> tuple[list[int], bool]:
        """The segments of the shortest path through the locations, and whether it is one-way.

        It is one-way when they all count travel along it, and then runs in that direction.
        """
        wanted = np.zeros(self._units + 1, dtype=bool)
        wanted[self._unit_of[locations]] = True
        paths, sensors = self.paths, self._sensors
        starts = sensors.segment[locations]
        if (junctions := sensors.junction[locations]).max() >= 0:
            starts = np.append(starts, np.flatnonzero(np.isin(self._graph.tails, junctions)) // 2)
        forest = (paths.arc, paths.depth, paths.length, paths.first_step, self._met, wanted)
        arcs = _shortest_cover(starts, *forest)
        if not len(arcs):
            # Between equally short routes, a path and its own middle may have chosen differently.
            arcs = _shortest_cover(np.arange(len(self._graph)), *forest)
        along, against = (wanted[self._met[arcs, 1 + way]].sum() for way in (FORWARD, BACKWARD))
        if against == wanted.sum():
            arcs = arcs[::-1]
        return (arcs // 2).tolist(), bool(max(along, against) == wanted.sum())

    def _distinct_sets(self) -> Regions:
        views = [self._met]
        if (self._sensors.facing != EITHER_WAY).any():
            column = np.arange(self._met.shape[1])
            views += [np.where(column == 1 + way, self._met, -1) for way in (FORWARD, BACKWARD)]
        unit, depth, scored, key = map(np.concatenate, zip(*map(self._forest, views), strict=True))
        candidates = np.flatnonzero(scored)
        scored = np.zeros_like(scored)
        scored[candidates[np.unique(key[candidates], return_index=True)[1]]] = True
        kept = _leads_to_scored(depth, scored)
        regions = Regions(self._units, self._unit_of, unit[kept], depth[kept], scored[kept])
        searched = np.append(np.bincount(regions.unit, minlength=self._units) > 0, False)
        return replace(regions, unit_of=np.where(searched[self._unit_of], self._unit_of, -1))

    def _forest(self, met: Ints) -> tuple[Ints, Ints, Bools, Ints]:
        # A set is known by the exclusive-or of its units' random keys.
        keys = np.random.default_rng(0).integers(2**63, size=met.max(initial=0) + 1)
        return _units_along(self.paths.arc, self.paths.depth, self.paths.scored, met, keys)


@kernel
def _units_along(
    arcs: Ints, levels: Ints, is_path: Bools, met: Ints, keys: Ints
) -> tuple[Ints, Ints, Bools, Ints]:
    """Swap each step for the units on its arc. A tail is its parent's head, so only roots add it.

    Gives each node's unit, depth, whether some path ends with it, and the key of its set.
    """
    total = 0
    for step in range(len(arcs)):
        for column in range(min(levels[step], 1), met.shape[1]):
            total += met[arcs[step], column] >= 0
    unit, depth = np.empty(total, np.int64), np.empty(total, np.int64)
    key, scored = np.empty(total, np.int64), np.zeros(total, np.bool_)
    latest, made = np.full(levels.max() + 2, -1), 0
    for step in range(len(arcs)):
        node = latest[levels[step]]
        for column in range(min(levels[step], 1), met.shape[1]):
            added = met[arcs[step], column]
            if added >= 0:
                unit[made] = added
                depth[made] = 0 if node < 0 else depth[node] + 1
                key[made] = keys[added] ^ (0 if node < 0 else key[node])
                node, made = made, made + 1
        latest[levels[step] + 1] = node
        if is_path[step] and node >= 0:
            scored[node] = True
    return unit, depth, scored, key


@kernel
def _leads_to_scored(depth: Ints, scored: Bools) -> Bools:
    kept, next_depth = scored.copy(), 0
    for node in range(len(depth) - 1, -1, -1):
        if scored[node] or depth[node] < next_depth:
            kept[node], next_depth = True, depth[node]
    return kept


@kernel
def _shortest_cover(
    sources: Ints, arcs: Ints, levels: Ints, lengths: np.ndarray, first_step: Ints, met: Ints,
    wanted: Bools,
) -> Ints:  # fmt: skip
    """The arcs of the shortest path from these segments that meets every wanted unit."""
    needed, best, shortest = wanted.sum(), -1, np.inf
    for source in np.unique(sources):
        found = np.zeros(first_step[source + 1] - first_step[source] + 1, np.int64)
        for step in range(first_step[source], first_step[source + 1]):
            count = found[levels[step]]
            for column in range(min(levels[step], 1), met.shape[1]):
                count += wanted[met[arcs[step], column]]
            found[levels[step] + 1] = count
            if count == needed and lengths[step] < shortest:
                best, shortest = step, lengths[step]
    route = np.empty(levels[best] + 1 if best >= 0 else 0, np.int64)
    for level in range(len(route) - 1, -1, -1):
        while levels[best] != level:
            best -= 1
        route[level] = arcs[best]
    return route
