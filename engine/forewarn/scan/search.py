"""Finds the best clusters among a family of regions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster
from forewarn.scan import kernels
from forewarn.scan.limits import Limits
from forewarn.scan.regions.tree import Regions
from forewarn.scan.threads import ALONE, Team

_NO_LIMITS = Limits()
_PARTS_A_THREAD = 4  # so that a thread that starts late leaves more to the others


class Margins(NamedTuple):
    """Cases among which dates can be shuffled: how many at each location and in each period."""

    stream: int
    by_location: Ints
    by_period: Ints


@dataclass(frozen=True, eq=False)
class Comparison:
    """What a score sets side by side: counts, and an array of the same shape to hold them to."""

    counts: Panel
    expected: Floats
    weights: Floats | None = None  # how much each cell counts in the score; 1 by default
    # The rest say what `expected` took from the counts, which replicates must then hold fixed.
    totals: Floats | None = None  # [stream]; a region is then scored against the rest of the map
    margins: tuple[Margins, ...] = ()
    follows_level: bool = False  # each period's total
    notes: tuple[str, ...] = ()
    # If `weights` are estimates: the relative variance of each location's own error in them, and
    # of the error that all share.
    weights_error: tuple[float, float] | None = None

    def sums(self, regions: Regions, periods: int) -> tuple[Floats, Floats]:
        """Weighted counts and baselines of the last 1 to `periods`, as [unit, stream, length]."""
        observed, expected = self.counts.values[-periods:], self.expected[-periods:]
        if self.weights is not None:
            weights = np.broadcast_to(self.weights, self.expected.shape)[-periods:]
            observed, expected = observed * weights, expected * weights
        observed, expected = np.ascontiguousarray(observed), np.ascontiguousarray(expected)
        return kernels.trailing_sums(observed, expected, regions.unit_of, regions.units)

    @property
    def totals_or_zeros(self) -> Floats:
        return np.zeros(len(self.counts.streams)) if self.totals is None else self.totals


@dataclass(frozen=True, eq=False)
class Found:
    clusters: tuple[Cluster, ...]
    nodes: tuple[int, ...]  # each cluster's region
    heat: Floats | None


class Search:
    """Every region over every window (Kulldorff 2001, Neill 2009)."""

    def __init__(
        self, comparison: Comparison, regions: Regions, direction: str, limits: Limits = _NO_LIMITS
    ) -> None:
        self.comparison, self.regions, self._limits = comparison, regions, limits
        self.periods = limits.periods_read(len(comparison.expected))
        self.windows = limits.windows(self.periods)
        # The cases that a busier and a quieter cluster need; infinite in a direction not scanned.
        self.fewest = (
            np.inf if direction == "quieter" else float(limits.fewest_busier),
            np.inf if direction == "busier" else float(limits.fewest_quieter),
        )
        self._by_centre = limits.one_per_centre and regions.centred

    # These wait until they are needed, by when other threads have replicates to draw.
    @cached_property
    def sums(self) -> tuple[Floats, Floats]:
        return self.comparison.sums(self.regions, self.periods)

    @cached_property
    def allowed(self) -> Bools:
        return self._limits.small_enough(self.regions, self.comparison.expected)

    def run(self, *, heat: bool, team: Team = ALONE) -> Found:
        comparison, regions = self.comparison, self.regions
        scores, best_window, means = self._scores(heat, team)
        nodes = self._best_apart(scores, best_window)
        scores, windows = scores[nodes], self.windows[best_window[nodes]]
        streams = np.ones((len(nodes), 1), dtype=bool)
        if len(comparison.counts.streams) > 1:
            surpluses = _surpluses(np.subtract(*self.sums), regions, nodes, windows)
            streams = surpluses * scores[:, None] > 0
        heatmap = None
        if heat:
            among = None if self._limits.max_share is None else self.allowed
            heatmap = regions.mean_by_unit(means, among)
            heatmap[_silent(comparison, regions, self.periods)] = np.nan
        clusters = clusters_of(
            comparison.counts, comparison.expected, regions, nodes, scores, windows, streams
        )
        return Found(clusters, tuple(nodes.tolist()), heatmap)

    def _scores(self, heat: bool, team: Team) -> tuple[Floats, Ints, Floats]:
        unit, rows, totals = self.regions.unit, self.regions.rows, self.comparison.totals_or_zeros
        counts, baselines = self.sums
        scored = self.allowed if self._by_centre else self.allowed & self.regions.scored

        def score(part: slice) -> tuple[Floats, Ints, Floats]:
            return kernels.score_regions(
                counts, baselines, totals, self.windows, unit[part], rows[part],
                scored[part], self.fewest, heat, self._by_centre,
            )  # fmt: skip

        if team.size == 1:
            return score(slice(None))
        parts = team.share(score, self.regions.parts(_PARTS_A_THREAD * team.size))
        scores, best_window, means = map(np.concatenate, zip(*parts, strict=True))
        return scores, best_window, means

    def _best_apart(self, scores: Floats, best_window: Ints) -> Ints:
        regions, most = self.regions, self._limits.most_clusters
        if not self._by_centre:
            return kernels.best_disjoint(
                scores, regions.unit, regions.parent, regions.occupied, most
            )
        nodes = kernels.best_of_each_root(scores, regions.depth)
        nodes = nodes[np.lexsort((regions.depth[nodes], -np.abs(scores[nodes]).round(9)))]
        windows = self.windows[best_window[nodes]]
        return kernels.first_apart(
            nodes, windows, regions.unit, regions.parent, regions.units, most
        )


def search(
    comparison: Comparison,
    regions: Regions,
    *,
    direction: str,
    heat: bool,
    limits: Limits = _NO_LIMITS,
) -> Found:
    return Search(comparison, regions, direction, limits).run(heat=heat)


def _surpluses(trailing: Floats, regions: Regions, nodes: Ints, windows: Ints) -> Floats:
    """[node, stream]: the sum of each node's region over its window."""
    surpluses = np.zeros((len(nodes), trailing.shape[1]))
    for surplus, node, (near, far) in zip(surpluses, nodes, windows, strict=True):
        sums = trailing[regions.units_in(node)].sum(axis=0)
        surplus += sums[:, far - 1] - (sums[:, near - 1] if near else 0)
    return surpluses


def _silent(comparison: Comparison, regions: Regions, periods: int) -> Bools:
    """[unit]: whether it has locations, but no count with a baseline."""
    unknown = np.isnan(comparison.counts.values[-periods:] + comparison.expected[-periods:])
    heard = np.zeros(regions.units + 1, dtype=bool)
    heard[regions.unit_of[~unknown.all(axis=(0, 1))]] = True
    return regions.occupied & ~heard[:-1]


def clusters_of(
    counts: Panel, baselines: Floats, regions: Regions, nodes: Ints, scores: Floats, windows: Ints,
    streams: Bools,
) -> tuple[Cluster, ...]:  # fmt: skip
    members, sums = kernels.contents(
        np.ascontiguousarray(counts.values), np.ascontiguousarray(baselines),
        regions.unit_of, regions.unit, regions.parent, nodes, windows, streams,
    )  # fmt: skip
    ids, names, last = counts.locations, counts.streams, counts.last
    rows = zip(members, scores.tolist(), windows.tolist(), sums.tolist(), strict=True)
    return tuple(
        Cluster(
            locations=tuple([ids[member] for member in inside.nonzero()[0].tolist()]),
            start=last - far + 1,
            end=last - near,
            direction="busier" if score > 0 else "quieter",
            observed=observed,
            expected=expected,
            llr=abs(score),
            details={"streams": [names[s] for s in streams[rank].nonzero()[0]]}
            if len(names) > 1
            else {},
        )
        for rank, (inside, score, (near, far), (observed, expected)) in enumerate(rows)
    )
