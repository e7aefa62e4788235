"""One form for every family of regions: a forest in which each node adds one unit to its parent.

A unit is what a heatmap colours: a location, a grid cell or a street segment. A region's sum is
its parent's sum plus one unit, so a scan costs the same for large regions as for small ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel

MOST_NODES = 30_000_000


@dataclass(frozen=True, eq=False)
class Regions:
    """Nodes are in depth-first order: a parent is the last shallower node before its child."""

    units: int
    unit_of: Ints  # [location]: its unit, or -1 when it is in none
    unit: Ints  # [node]: the unit that the node adds
    depth: Ints  # [node]: 0 for a root
    # [node]: False for a repeat, or for a mere step towards a region. None for circles.
    wanted: Bools | None
    # For ellipses: the node at which each shape's trees start, and the factor on their scores.
    penalties: tuple[tuple[int, float], ...] = ()
    precedence: Ints | None = None  # [unit]: of equal clusters, the root with the least wins

    @property
    def centred(self) -> bool:
        """Whether each tree is a chain that grows around its root, repeats included."""
        return self.wanted is None

    @cached_property
    def scored(self) -> Bools:
        """[node]: whether it is a region, and the first with its members."""
        if self.wanted is not None:
            return self.wanted
        keys = np.random.default_rng(0).integers(2**64, size=self.units, dtype=np.uint64)
        return _first_seen(self.unit, self.depth, keys.view(np.int64))

    def __len__(self) -> int:
        return int(self.scored.sum())

    @cached_property
    def parent(self) -> Ints:
        return _parents(self.depth)

    @cached_property
    def rows(self) -> Ints:
        """[node, 2]: the rows of a scratch table that hold its parent's sums, and its own.

        Row 0 stays zero. A last child writes over its parent, so a chain needs one row.
        """
        return _rows(self.parent)

    @cached_property
    def tree_edges(self) -> Ints:
        """The node at which each tree starts, and then the number of nodes."""
        return np.append(np.flatnonzero(self.depth == 0), len(self.depth))

    @cached_property
    def occupied(self) -> Bools:
        """[unit]: whether it holds a location."""
        return np.bincount(self.unit_of[self.unit_of >= 0], minlength=self.units) > 0

    def units_in(self, node: int) -> Ints:
        """The region's units, root first."""
        path = []
        while node >= 0:
            path.append(self.unit[node])
            node = self.parent[node]
        return np.array(path[::-1])

    def members(self, node: int) -> Ints:
        """The region's locations."""
        return _members(node, self.parent, self.unit, self.unit_of, self.units)

    def sums(self, values: Floats) -> Floats:
        """For each node, the sum of `values[location]` over its region."""
        by_unit = np.bincount(self.unit_of + 1, values, minlength=self.units + 1)[1:]
        return self.unit_sums(by_unit.astype(float, copy=False))

    def unit_sums(self, values: Floats) -> Floats:
        """For each node, the sum of `values[unit]` over its region."""
        return _path_totals(values[self.unit], self.parent)

    def parts(self, most: int) -> list[slice]:
        """The nodes in runs of whole trees, of about equal length."""
        edges = self.tree_edges
        cuts = edges[np.searchsorted(edges, np.linspace(0, len(self.depth), most + 1))]
        return [slice(*ends) for ends in pairwise(sorted(set(cuts.tolist())))]

    def part(self, nodes: slice) -> "Regions":
        """A run of whole trees as a forest of its own. Penalties are left to the caller."""
        if len(self.unit[nodes]) == len(self.unit):
            return self
        wanted = None if self.wanted is None else self.wanted[nodes]
        return Regions(self.units, self.unit_of, self.unit[nodes], self.depth[nodes], wanted)

    def by_penalty(self) -> list[tuple[slice, float]]:
        """The runs of nodes that share a factor on their scores."""
        starts, factors = zip(*(self.penalties or [(0, 1.0)]), strict=True)
        runs = (slice(*ends) for ends in pairwise([*starts, len(self.unit)]))
        return list(zip(runs, factors, strict=True))

    def penalised(self, scores: Floats, nodes: Ints | None = None) -> Floats:
        """The scores of these nodes, or of all, each times its factor."""
        if not self.penalties:
            return scores
        starts, factors = map(np.array, zip(*self.penalties, strict=True))
        if nodes is None:
            return np.asarray(scores * np.repeat(factors, np.diff(starts, append=len(scores))))
        return np.asarray(scores * factors[np.searchsorted(starts, nodes, side="right") - 1])

    def only(self, nodes: Bools) -> "Regions":
        """Without the other nodes. Whatever is kept must keep its parent."""
        if nodes.all():
            return self
        wanted = None if self.wanted is None else self.wanted[nodes]
        penalties = tuple((int(nodes[:start].sum()), factor) for start, factor in self.penalties)
        unit, depth = self.unit[nodes], self.depth[nodes]
        return replace(self, unit=unit, depth=depth, wanted=wanted, penalties=penalties)

    def mean_by_unit(self, values: Floats, among: Bools | None = None) -> Floats:
        """For each unit, the mean of `values[node]` over the regions that hold it."""
        counted = self.scored if among is None else self.scored & among
        totals = _subtree_totals(np.where(counted, values, 0), self.parent, self.unit, self.units)
        return totals / (self._regions_by_unit if among is None else self._count(counted))

    @cached_property
    def _regions_by_unit(self) -> Floats:
        return self._count(self.scored)

    def _count(self, nodes: Bools) -> Floats:
        counts = _subtree_totals(nodes.astype(float), self.parent, self.unit, self.units)
        return np.where(counts > 0, counts, np.nan)


@kernel
def _parents(depth: Ints) -> Ints:
    parent, latest = np.empty_like(depth), np.full(len(depth) + 1, -1)
    for node in range(len(depth)):
        parent[node] = latest[depth[node]]
        latest[depth[node] + 1] = node
    return parent


@kernel
def _members(node: int, parent: Ints, unit: Ints, unit_of: Ints, units: int) -> Ints:
    inside, members, size = np.zeros(units + 1, dtype=np.bool_), np.empty_like(unit_of), 0
    while node >= 0:
        inside[unit[node]], node = True, parent[node]
    for location in range(len(unit_of)):
        if inside[unit_of[location]]:
            members[size], size = location, size + 1
    return members[:size].copy()


@kernel
def _subtree_totals(values: Floats, parent: Ints, unit: Ints, units: int) -> Floats:
    """Uses up `values`."""
    totals = np.zeros(units)
    for node in range(len(values) - 1, -1, -1):
        totals[unit[node]] += values[node]
        if parent[node] >= 0:
            values[parent[node]] += values[node]
    return totals


@kernel
def _path_totals(values: Floats, parent: Ints) -> Floats:
    """Uses up `values`."""
    for node in range(len(values)):
        if parent[node] >= 0:
            values[node] += values[parent[node]]
    return values


@kernel
def _rows(parent: Ints) -> Ints:
    last_child = np.full(len(parent) + 1, -1)
    for node in range(len(parent)):
        last_child[parent[node]] = node
    rows = np.empty((len(parent), 2), dtype=np.int64)
    for node in range(len(parent)):
        above = rows[parent[node], 1] if parent[node] >= 0 else 0
        in_place = above > 0 and last_child[parent[node]] == node
        rows[node, 0], rows[node, 1] = above, above if in_place else above + 1
    return rows


@kernel
def _first_seen(unit: Ints, depth: Ints, keys: Ints) -> Bools:
    """A set is known by the sum of its members' random 64-bit keys, kept in a hash table."""
    size = 1
    while size < 1.5 * len(unit):
        size *= 2
    seen, scored, key = np.zeros(size, dtype=np.int64), np.zeros(len(unit), dtype=np.bool_), 0
    for node in range(len(unit)):
        key = keys[unit[node]] + (key if depth[node] else 0)
        slot = key & (size - 1)
        while seen[slot] != 0 and seen[slot] != key:
            slot = (slot + 1) & (size - 1)
        scored[node], seen[slot] = seen[slot] == 0, key
    return scored
