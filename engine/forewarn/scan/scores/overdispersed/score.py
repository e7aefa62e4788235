"""Puts the default score together: noise, the map's level, regions, and the whole map."""

from copy import copy
from typing import Self

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.copies import altered
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Run
from forewarn.data.scans import Learned
from forewarn.data.series import is_stream
from forewarn.forecast.band import FEWEST_FOR_A_LEVEL
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast
from forewarn.forecast.faults import HANDFUL
from forewarn.forecast.level import SETTLED
from forewarn.forecast.medians import column_medians, map_levels
from forewarn.forecast.robust import ratio
from forewarn.forecast.special_days import LISTED, SpecialDays
from forewarn.monitor import Monitor
from forewarn.scan.kernels import best_disjoint
from forewarn.scan.limits import Limits
from forewarn.scan.regions.tree import Regions
from forewarn.scan.scores.base import Score, map_level
from forewarn.scan.scores.overdispersed import each, kernels, noise
from forewarn.scan.scores.overdispersed.evidence import Evidence
from forewarn.scan.scores.overdispersed.kernels import FALL, RISE
from forewarn.scan.search import Comparison

CAUTION = 2.0  # standard deviations from a baseline to its bound
MOST_FOR_SIZE = 3.0  # limits what size adds, or a large, noisy location would take every alert
# A night's counts vary so little that, by surprise, a few dozen people would outrank a crowd.
RANKS_BY_SIZE = {"hour": 1.0, "day": 0.0, "week": 0.0}
MOST_CLUSTERS = 20
# The power of a window's length by which its score is divided. Otherwise a fault that lasts all day
# would outrank a crowd in its first hours.
WINDOW_DISCOUNT = {"hour": 0.25, "day": 0, "week": 0}
# A fall in cases matters less than a rise. A street that empties may matter as much.
FALL_WEIGHT = {"hour": 1, "day": 0.25, "week": 0.25}
_SCREENED = {"hour": 24, "day": 14, "week": 8}
_EVERY_WINDOW_TO = 12


def removes_level(monitor: Monitor, locations: int) -> bool:
    """On a very small map, a local change cannot be told from a map-wide one."""
    change = monitor.change
    return change == "relative" or (change == "both" and locations >= FEWEST_FOR_A_LEVEL)


class Overdispersed(Score):
    def __init__(self, monitor: Monitor, locations: Locations | None = None) -> None:
        super().__init__(monitor)
        self._learned: Learned = {}
        self._has_map = locations is None or locations.mapped
        longest = monitor.max_window
        lengths = list(range(1, min(longest, _EVERY_WINDOW_TO) + 1))
        while lengths[-1] < longest:
            lengths.append(min(lengths[-1] * 5 // 4, longest))
        self._lengths = np.array(lengths)
        # Further than its windows, so that the feed's checks see a fault that began before them.
        self.looks_back = max(2 * longest, _SCREENED[monitor.cadence])
        self.learns_from = SETTLED[monitor.cadence] + longest - 1

    def learn(self, counts: Panel, baselines: Forecast) -> Learned:
        """Not from the periods that a window will hold: an event must not pass for noise."""
        span = counts.first, max(counts.last - self._monitor.max_window + 1, counts.first)
        counts = counts.between(*span)
        return noise.learn(counts, self._kinds(counts, baselines), by_location=baselines.given)

    def knowing(self, learned: Learned) -> Self:
        score = copy(self)
        score._learned = learned
        return score

    def level(self, counts: Panel, baselines: Forecast) -> Floats:
        level = map_levels(counts.values, baselines.expected.values)
        return np.where(level > 0, level, 1)

    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        """For Monte Carlo, whose replicates are independent: the plain quasi-Poisson score."""
        span = max(counts.last - self._monitor.max_window + 1, counts.first), counts.last
        counts, baselines = counts.between(*span), baselines.between(*span)
        expected, relative = baselines.expected.values, self._removes_level(counts, baselines)
        level = map_level(counts.values, expected) if relative else 1
        deviations = self._deviations(counts, baselines)[0] * level
        expected = np.maximum(expected * level, SMALLEST_BASELINE)
        return Comparison(
            counts,
            expected,
            np.nan_to_num(1 / (1 + deviations**2 / expected), nan=1),
            weights_error=noise.estimation_error(self._learned, *expected.shape[::-2]),
            follows_level=relative,
        )

    def find(
        self, counts: Panel, baselines: Forecast, regions: Regions, limits: Limits, *, heat: bool
    ) -> Run:
        if self._monitor.significance == "monte-carlo":
            return super().find(counts, baselines, regions, limits, heat=heat)
        expected = baselines.expected.values
        if np.isnan(counts.values[-1] + expected[-1]).all():
            return Run(counts.last, scanned=False)
        deviations, of_the_map = self._deviations(counts, baselines)
        evidence = self._evidence(counts, baselines, deviations)
        allowed = regions.scored & limits.small_enough(regions, expected)
        sums = _by_unit(evidence.sums, regions)
        apart = self._monitor.watches_each and len(counts.streams) > 1
        local_clusters = each.local_clusters if apart else _local_clusters
        local, means = local_clusters(evidence, sums, regions, allowed, MOST_CLUSTERS, heat=heat)
        local = [(self._doubting_one_sensor(cluster), members) for cluster, members in local]
        local.sort(key=lambda pair: -pair[0].llr)
        found = [
            c for c, _ in local if c.direction == "quieter" or c.observed >= limits.fewest_busier
        ]
        if self._monitor.change == "both" and self._checks_the_map(counts, baselines):
            is_plain = not apart and (self._has_map or len(counts.streams) > 1)
            map_clusters = Evidence.map_clusters if is_plain else each.map_clusters
            found += map_clusters(evidence, self._by_window(of_the_map), local)
        heatmap = None
        if heat:
            heatmap = regions.mean_by_unit(means, None if limits.max_share is None else allowed)
            heatmap[regions.occupied & _unheard(sums)] = np.nan
        return Run(counts.last, tuple(sorted(found, key=lambda c: -c.llr)), heat=heatmap)

    def _doubting_one_sensor(self, cluster: Cluster) -> Cluster:
        """A fall at one sensor alone is most often a fault, so it weighs as a fall in cases."""
        alone = cluster.direction == "quieter" and len(cluster.locations) == 1
        if alone and self._monitor.cadence == "hour":
            return altered(cluster, llr=cluster.llr * FALL_WEIGHT["day"])
        return cluster

    def _evidence(self, counts: Panel, baselines: Forecast, deviations: Floats) -> Evidence:
        monitor, expected = self._monitor, baselines.expected.values
        seen, due, beyond = map(np.ascontiguousarray, (counts.values, expected, deviations))
        sums = kernels.window_sums(seen, due, beyond, self._lengths, noise.CORRELATION)
        level, medians = np.ones(sums.shape[1:3]), np.zeros(sums.shape[1:3])
        if self._removes_level(counts, baselines):
            level = medians = map_levels(*np.moveaxis(sums[..., :2], (3, 0), (0, 3)))[..., 0]
        # A rise must be one against the location's own past, and against the rest of the map.
        levels = np.stack([np.maximum(level, 1), np.minimum(level, 1)])
        due, squares, periods = noise.location_totals(due, beyond)
        # The median location's dispersion keeps scores on one scale through waves and lulls.
        beyond_chance = np.nan_to_num(column_medians(ratio(squares, due).T))[:, None]
        # The least departure. In a rare disease, a rise may be smaller.
        least = np.full_like(levels, HANDFUL)
        least[RISE] = np.minimum(np.sqrt(due.sum(axis=1) / np.maximum(periods, 1)), HANDFUL)[
            :, None
        ]
        weights = np.ones_like(levels) / self._lengths ** WINDOW_DISCOUNT[monitor.cadence]
        weights[RISE] *= monitor.direction != "quieter"
        weights[FALL] *= FALL_WEIGHT[monitor.cadence] * (monitor.direction != "busier")
        if monitor.cadence != "hour" and monitor.max_window > 1:
            weights[FALL, :, 0] = 0  # one low day or week is most often a late report
        weights[FALL] *= np.array(list(map(is_stream, counts.streams)))[:, None]  # strata only rise

        def scales(level: Floats) -> Floats:
            return np.stack([level, 1 + level * beyond_chance, least, weights], axis=-1)

        rules = CAUTION, noise.CORRELATION, MOST_FOR_SIZE, RANKS_BY_SIZE[monitor.cadence]
        plain = scales(np.ones_like(levels))
        return Evidence(counts, self._lengths, sums, medians, scales(levels), plain, rules)

    def _by_window(self, deviations: Floats) -> Floats:
        """From the d of each [period, stream] to that of each window's sum, as [stream, window]."""
        rows = np.minimum(self._lengths, len(deviations)) - 1
        plain, squares = (np.cumsum(d[::-1], axis=0)[rows].T for d in (deviations, deviations**2))
        return noise.of_a_sum(plain, squares)

    def _deviations(self, counts: Panel, baselines: Forecast) -> tuple[Floats, Floats]:
        """The d of each cell, and that of the map's total as [period, stream]."""
        expected = baselines.expected.values
        local = noise.local_deviations(self._learned, counts, baselines)
        whole = noise.map_deviations(self._learned, counts, expected, local)
        if (kinds := self._kinds(counts, baselines)).any():
            added = noise.SPECIAL_DAY_DEVIATION[kinds][:, None, None] * expected
            # The map's level and a wider band already allow for a holiday at each location.
            return local + added * (kinds == LISTED)[:, None, None], whole + np.nansum(
                added + 0 * counts.values, axis=2
            )
        return local, whole

    def _kinds(self, counts: Panel, baselines: Forecast) -> Ints:
        kinds = SpecialDays.of(self._monitor, counts.calendar).kinds(counts.periods)
        return kinds * (not baselines.given)

    def _checks_the_map(self, counts: Panel, baselines: Forecast) -> bool:
        """With no map there are no circles, so even two locations need a check of their sum."""
        has_a_sum = not self._has_map and len(counts.locations) > 1
        return has_a_sum or self._removes_level(counts, baselines)

    def _removes_level(self, counts: Panel, baselines: Forecast) -> bool:
        return not baselines.given and removes_level(self._monitor, len(counts.locations))


def _local_clusters(
    evidence: Evidence, sums: Floats, regions: Regions, allowed: Bools, most: int, *, heat: bool
) -> tuple[list[each.Found], Floats]:
    """With the streams' scores added up."""
    scores, windows, means = kernels.score_regions(
        sums, evidence.scales, evidence.rules, regions.unit, regions.rows, allowed, heat
    )
    scores, found = regions.penalised(scores), []
    for node in best_disjoint(scores, regions.unit, regions.parent, regions.occupied, most):
        members = regions.members(node)
        found.append((evidence.local_cluster(members, scores[node], windows[node]), members))
    return found, means


def _by_unit(sums: Floats, regions: Regions) -> Floats:
    if np.array_equal(regions.unit_of, np.arange(regions.units)):
        return sums
    totals = np.zeros((regions.units + 1, *sums.shape[1:]))
    np.add.at(totals, regions.unit_of, sums)
    return totals[:-1]


def _unheard(sums: Floats) -> Bools:
    return np.asarray((sums[:, :, -1, 1] == 0).all(axis=1))
