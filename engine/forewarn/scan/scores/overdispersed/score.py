"""Finds local clusters with the map's level removed, and beside them a change in that level."""

from copy import copy
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence
from forewarn.data.results import MAP_WIDE, Cluster, Run
from forewarn.data.scans import Learned
from forewarn.forecast.base import Forecast
from forewarn.forecast.special_days import SpecialDays
from forewarn.monitor import Monitor
from forewarn.scan.kernels import best_disjoint
from forewarn.scan.limits import Limits
from forewarn.scan.regions.tree import Regions
from forewarn.scan.scores.base import Score
from forewarn.scan.scores.overdispersed import kernels, noise
from forewarn.scan.scores.overdispersed.noise import Noise, Windows
from forewarn.scan.scores.overdispersed.series import (
    Series,
    local_series,
    map_series,
    removes_level,
    typical_level,
)
from forewarn.scan.search import Comparison, clusters_of


@dataclass(frozen=True)
class _Spans:
    """In periods."""

    learned: int  # of past errors
    half_life: int
    stride: int  # between the past windows that are sampled
    local_before: int
    map_before: int
    lead_up: int  # in longest windows


SPANS: dict[Cadence, _Spans] = {
    "hour": _Spans(21 * 24, 21 * 24, 5, 24, 24, 0),
    "day": _Spans(84, 21, 1, 0, 3, 3),
    "week": _Spans(52, 26, 1, 0, 2, 3),
}
_EVERY_WINDOW_TO = 12
_FEWEST_LEARNED = 3  # periods
# By how much a variance is multiplied: on an ordinary day, beside a holiday, on one, and on a
# listed date.
_LOCAL_VARIANCE_FACTOR, _MAP_VARIANCE_FACTOR = (
    np.array([1, 1, 4, 25.0]),
    np.array([1, 9, np.inf, np.inf]),
)
# Both over the tails' degrees of freedom: counts with heavy tails also come in clumps.
_CORRELATION, _PSEUDOCOUNT = 1.0, {"hour": 128.0, "day": 8.0, "week": 8.0}
# See `Windows`. Hours are shrunk less: shrinking them as days are delays real changes.
_TAILS = {"hour": (8.0, 16.0), "day": (4.0, 4.0), "week": (4.0, 4.0)}
# Rain and roadworks empty streets often, and would otherwise take half of the budget.
_QUIETER_WEIGHT = {"hour": 0.75, "day": 1.0, "week": 1.0}
_MAP_WEIGHT, _MAP_TAILS, _LEAST_MAP_SCORE = 1.3, 20.0, 4.0
_FIRST = np.zeros(1, dtype=np.int64)
_ONE_REGION = Regions(1, _FIRST, _FIRST, _FIRST, np.ones(1, dtype=bool))


class _Errors(NamedTuple):
    local: Noise
    whole_map: Noise


def _sums(series: Series, learned: Noise, windows: Windows, regions: Regions) -> Floats:
    seen, due = noise.trailing_evidence(series, learned, windows)
    return kernels.by_unit(seen, due, regions.unit_of, regions.units)


class Overdispersed(Score):
    def __init__(self, monitor: Monitor, locations: Locations | None = None) -> None:
        super().__init__(monitor)
        self._spans = SPANS[monitor.cadence]
        self._known: _Errors | None = None
        spans, longest = self._spans, monitor.max_window
        lengths = list(range(1, min(longest, _EVERY_WINDOW_TO) + 1))
        while lengths[-1] < longest:
            lengths.append(min(lengths[-1] * 5 // 4, longest))
        # A fixed reference is the only thing that may say what is normal.
        rolling, tails = monitor.reference_period is None, _TAILS[monitor.cadence]
        self._local = Windows(
            np.array(lengths), spans.local_before * rolling, *tails, spans.lead_up * longest
        )
        self._map = Windows(self._local.lengths, spans.map_before * rolling, *tails)
        self.looks_back = max(
            longest + max(spans.local_before, spans.map_before), self._local.lead_up
        )
        self.learns_from = max(spans.learned, 4 * longest)

    def learn(self, counts: Panel, baselines: Forecast) -> Learned:
        """From past periods; nothing if too few of them have baselines."""
        usable = ~np.isnan(counts.values + baselines.expected.values).all(axis=(1, 2))
        if usable.sum() < _FEWEST_LEARNED:
            return {}
        parts = self._errors(counts, baselines, own=True)._asdict().items()
        return {f"{part}.{name}": values for part, n in parts for name, values in vars(n).items()}

    def knowing(self, learned: Learned) -> Self:
        if not learned:
            return self
        score, names = copy(self), [field.name for field in fields(Noise)]
        noises = (Noise(*(learned[f"{part}.{name}"] for name in names)) for part in _Errors._fields)
        score._known = _Errors(*noises)
        return score

    def level(self, counts: Panel, baselines: Forecast) -> Floats:
        return typical_level(counts, baselines)

    def _errors(self, counts: Panel, baselines: Forecast, *, own: bool) -> _Errors:
        local, whole_map = self._series(counts, baselines)
        weights = 0.5 ** (np.arange(len(counts.values))[::-1] / self._spans.half_life)
        stride = self._spans.stride if own else 1
        return _Errors(
            noise.learn(local, self._local, weights, stride=stride, own=own),
            noise.learn(whole_map, self._map, weights, stride=1, own=own),
        )

    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        """For Monte Carlo, whose replicates are independent: the plain quasi-Poisson score."""
        local, _ = self._series(counts, baselines)
        learned = self._learned(counts, baselines).local
        weights = 1 / local.dispersion(learned.excess)
        weights, last = np.broadcast_to(weights, local.expected.shape), counts.last
        window = slice(-self._monitor.max_window, None)
        return Comparison(
            counts.between(max(last - self._monitor.max_window + 1, counts.first), last),
            local.expected[window],
            np.nan_to_num(weights[window], nan=1),
            weights_error=(float(learned.error[0]), float(learned.error[1])),
            follows_level=self._removes_level(counts, baselines),
        )

    def find(
        self, counts: Panel, baselines: Forecast, regions: Regions, limits: Limits, *, heat: bool
    ) -> Run:
        if self._monitor.significance == "monte-carlo":
            return super().find(counts, baselines, regions, limits, heat=heat)
        if np.isnan(counts.values[-1] + baselines.expected.values[-1]).all():
            return Run(counts.last, scanned=False)
        learned, (local, whole_map) = (
            self._learned(counts, baselines),
            self._series(counts, baselines),
        )
        allowed = regions.scored & limits.small_enough(regions, local.expected)
        sums = _sums(local, learned.local, self._local, regions)
        scores, windows, means = self._scores(sums, learned.local, regions, allowed, heat)
        nodes = best_disjoint(
            scores, regions.unit, regions.parent, regions.occupied, limits.most_clusters
        )
        found = self._clusters(counts, local.expected, regions, sums, nodes, scores, windows)
        found = [c for c in found if c.direction == "quieter" or c.observed >= limits.fewest_busier]
        if self._monitor.change == "both" and self._removes_level(counts, baselines):
            found += self._map_wide(counts, baselines, whole_map, learned.whole_map)
        heatmap = None
        if heat:
            heatmap = regions.mean_by_unit(means, None if limits.max_share is None else allowed)
            heatmap[
                regions.occupied & (sums[:, :, len(self._local.lengths) - 1, 1] == 0).all(1)
            ] = np.nan
        return Run(counts.last, tuple(sorted(found, key=lambda c: -c.llr)), heat=heatmap)

    def _learned(self, counts: Panel, baselines: Forecast) -> _Errors:
        """With no past to go by, the periods at hand say how much the whole map strays."""
        return self._known or self._errors(counts, baselines, own=False)

    def _removes_level(self, counts: Panel, baselines: Forecast) -> bool:
        return not baselines.given and removes_level(self._monitor, len(counts.locations))

    def _series(self, counts: Panel, baselines: Forecast) -> tuple[Series, Series]:
        level = np.ones((*counts.values.shape[:2], 1))
        if self._removes_level(counts, baselines):
            level = typical_level(counts, baselines)
        kinds = SpecialDays.of(self._monitor, counts.calendar).kinds(counts.periods)
        kinds = kinds * (not baselines.given)
        return (
            local_series(counts, baselines, level, _LOCAL_VARIANCE_FACTOR[kinds]),
            map_series(counts, baselines, level, _MAP_VARIANCE_FACTOR[kinds]),
        )

    def _scores(
        self, sums: Floats, learned: Noise, regions: Regions, allowed: Bools, heat: bool
    ) -> tuple[Floats, Ints, Floats]:
        tails, direction = learned.tails[:, 0], self._monitor.direction
        cadence = self._monitor.cadence
        scores, windows, means = kernels.score_regions(
            sums, len(self._local.lengths), _CORRELATION / tails, _PSEUDOCOUNT[cadence] / tails,
            regions.unit, regions.rows, allowed, direction != "quieter", direction != "busier",
            heat,
        )  # fmt: skip
        return np.where(scores < 0, scores * _QUIETER_WEIGHT[cadence], scores), windows, means

    def _map_wide(
        self, counts: Panel, baselines: Forecast, series: Series, learned: Noise
    ) -> list[Cluster]:
        learned = replace(learned, tails=np.full_like(learned.tails, _MAP_TAILS))
        sums = _sums(series, learned, self._map, _ONE_REGION)
        scores, windows, _ = self._scores(sums, learned, _ONE_REGION, _ONE_REGION.scored, False)
        if abs(scores[0]) * _MAP_WEIGHT < _LEAST_MAP_SCORE:
            return []
        everywhere = replace(_ONE_REGION, unit_of=np.zeros(len(counts.locations), dtype=np.int64))
        found = self._clusters(
            counts, baselines.expected.values, everywhere, sums, everywhere.unit,
            scores * _MAP_WEIGHT, windows,
        )  # fmt: skip
        return [replace(cluster, details={**cluster.details, **MAP_WIDE}) for cluster in found]

    def _clusters(
        self, counts: Panel, expected: Floats, regions: Regions, sums: Floats,
        nodes: Ints, scores: Floats, windows: Ints,
    ) -> list[Cluster]:  # fmt: skip
        """With plain totals. One that those totals contradict could not be explained, and goes."""
        scores, windows, names = scores[nodes], windows[nodes], counts.streams
        lengths = self._local.lengths[windows]
        streams = np.ones((len(nodes), len(names)), dtype=bool)
        for rank, node in enumerate(nodes if len(names) > 1 else ()):
            seen, due, _ = sums[regions.units_in(node), :, windows[rank]].sum(axis=0).T
            streams[rank] = (seen - due) * scores[rank] > 0
        spans = np.column_stack([0 * lengths, lengths])
        found = clusters_of(counts, expected, regions, nodes, scores, spans, streams)
        return [c for c, s in zip(found, scores, strict=True) if (c.observed - c.expected) * s > 0]
