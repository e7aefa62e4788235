"""Finds the best clusters among a family of regions."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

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
_NODES_AT_ONCE = 1_000_000  # where only each centre's best is kept, which spares memory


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
    # With `totals`: each period's total or each location's. By period, a region is scored against
    # the rest of the map in its own window.
    stratified_by: Literal["period", "location"] | None = None
    # Totals that replicates keep as well, though the score takes no account of them.
    also_kept: tuple[Literal["period", "location"], ...] = ()
    people: Floats | None = None  # under the Bernoulli model, each cell's cases plus controls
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

    @property
    def at_risk(self) -> Floats:
        """What a region's share of the map is measured in."""
        return self.expected if self.people is None else self.people

    @cached_property
    def odds(self) -> Floats:
        """[stream]: the controls for each case. Zeros, but under the Bernoulli model."""
        cases = self.totals_or_zeros
        if self.people is None:
            return np.zeros_like(cases)
        controls = np.nansum(self.people, axis=(0, 2)) - cases
        return np.asarray(np.divide(controls, cases, out=np.zeros_like(cases), where=cases > 0))

    def totals_in(self, windows: Ints) -> Floats:
        """[window, stream]: the cases that a region is a part of. One row if all are the same."""
        if self.stratified_by != "period":
            return self.totals_or_zeros[None]
        by_period = np.nansum(self.counts.values[::-1], axis=2)
        trailing = np.vstack([np.zeros_like(by_period[0]), np.cumsum(by_period, axis=0)])
        return np.asarray(trailing[windows[:, 1]] - trailing[windows[:, 0]])


@dataclass(frozen=True, eq=False)
class Found:
    clusters: tuple[Cluster, ...]
    nodes: tuple[int, ...]  # each cluster's region
    heat: Floats | None


class _Scored(NamedTuple):
    """The best window of every node or, under `one_per_centre`, of each tree's best node."""

    nodes: Ints  # empty if it is every node
    scores: Floats  # negative where quieter
    windows: Ints
    means: Floats  # for heat, of every node


class Search:
    """Every region over every window (Kulldorff 2001, Neill 2009)."""

    def __init__(
        self, comparison: Comparison, regions: Regions, direction: str, limits: Limits = _NO_LIMITS
    ) -> None:
        self.comparison, self.regions, self._limits = comparison, regions, limits
        self.periods = limits.periods_read(len(comparison.expected))
        self.windows = limits.windows(self.periods)
        fewest = (
            np.inf if direction == "quieter" else float(limits.fewest_busier),
            np.inf if direction == "busier" else float(limits.fewest_quieter),
        )
        risks = float(limits.least_risk), float(limits.most_risk)
        against_rest = comparison.totals is not None and not comparison.margins
        self.rules = kernels.Rules(fewest, risks, against_rest)
        self._by_centre = limits.one_per_centre and regions.centred

    # These wait until they are needed, by when other threads have replicates to draw.
    @cached_property
    def sums(self) -> tuple[Floats, Floats]:
        return self.comparison.sums(self.regions, self.periods)

    @cached_property
    def allowed(self) -> Bools:
        return self._limits.small_enough(self.regions, self.comparison.at_risk)

    def run(self, *, heat: bool, team: Team = ALONE) -> Found:
        comparison, regions = self.comparison, self.regions
        scored = self._scored(heat, team)
        chosen = self._best_centres(scored) if self._by_centre else self._best_disjoint(scored)
        nodes = scored.nodes[chosen] if self._by_centre else chosen
        scores, windows = scored.scores[chosen], self.windows[scored.windows[chosen]]
        streams = np.ones((len(nodes), 1), dtype=bool)
        if len(comparison.counts.streams) > 1:
            surpluses = _surpluses(np.subtract(*self.sums), regions, nodes, windows)
            streams = surpluses * scores[:, None] > 0
        heatmap = None
        if heat:
            among = None if self._limits.max_share is None else self.allowed
            heatmap = regions.mean_by_unit(scored.means, among)
            heatmap[_silent(comparison, regions, self.periods)] = np.nan
        clusters = clusters_of(
            comparison.counts, comparison.expected, regions, nodes, scores, windows, streams
        )
        return Found(clusters, tuple(nodes.tolist()), heatmap)

    def apart_from(self, cluster: Cluster) -> "Search":
        """The same search, without the windows that overlap or touch the cluster's."""
        last, (after, from_start) = self.comparison.counts.last, self.windows.T
        apart = (last - after < cluster.start - 1) | (last - from_start > cluster.end)
        rest = copy(self)
        rest.windows = self.windows[apart]
        return rest

    def _scored(self, heat: bool, team: Team) -> _Scored:
        regions, comparison = self.regions, self.comparison
        (counts, baselines), totals = self.sums, comparison.totals_in(self.windows)
        wanted = self.allowed if self._by_centre else self.allowed & regions.scored

        def score(nodes: slice) -> _Scored:
            part = regions.part(nodes)
            scores, windows, means = kernels.score_regions(
                counts, baselines, totals, comparison.odds, self.windows, part.unit, part.rows,
                wanted[nodes], self.rules, heat, self._by_centre, bool(regions.penalties),
            )  # fmt: skip
            means = means if heat else np.empty(0)
            if not self._by_centre:
                return _Scored(np.empty(0, dtype=np.int64), scores, windows, means)
            best = kernels.best_of_each_root(scores, part.depth)
            return _Scored(best + nodes.start, scores[best], windows[best], means)

        count = 1 if team.size == 1 else _PARTS_A_THREAD * team.size
        if self._by_centre and not heat:
            count = max(count, len(regions.unit) // _NODES_AT_ONCE)
        if count == 1:
            scored = score(slice(0, None))
        else:
            parts = team.share(score, regions.parts(count))
            scored = _Scored(*map(np.concatenate, zip(*parts, strict=True)))
        nodes = scored.nodes if self._by_centre else None
        return scored._replace(scores=regions.penalised(scored.scores, nodes))

    def _best_disjoint(self, scored: _Scored) -> Ints:
        regions, most = self.regions, self._limits.most_clusters
        return kernels.best_disjoint(
            scored.scores, regions.unit, regions.parent, regions.occupied, most
        )

    def _best_centres(self, scored: _Scored) -> Ints:
        """Places in `scored`. Equal scores go to fewer units, and then by `precedence`."""
        regions, nodes = self.regions, scored.nodes
        depths, offers = regions.depth[nodes], np.arange(len(nodes))
        centres = regions.unit[nodes - depths]
        if regions.penalties:  # a centre then has a tree for each shape and angle
            offers = kernels.best_of_each_centre(scored.scores, centres, regions.units)
        if regions.precedence is not None:
            offers = offers[np.argsort(regions.precedence[centres[offers]], kind="stable")]
        offers = offers[np.lexsort((depths[offers], -np.abs(scored.scores[offers]).round(9)))]
        taken = kernels.first_apart(
            nodes[offers], self.windows[scored.windows[offers]], regions.unit, regions.parent,
            regions.units, self._limits.most_clusters,
        )  # fmt: skip
        return np.searchsorted(nodes, taken)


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
