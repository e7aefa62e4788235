"""Counts beside what was expected of them: once for the locations, once for the map as a whole."""

from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Floats, kernel
from forewarn.data.panel import Panel
from forewarn.forecast.band import ANSCOMBE, dispersion
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast
from forewarn.monitor import Monitor

# Locations do not follow the map's level exactly: they differ by this share of its logarithm.
_UNEVEN_FOLLOWING = 0.3
_GROWTH_OF_DISPERSION = 0.4  # 0 would be quasi-Poisson, and 1 negative binomial
_FEWEST_FOR_A_LEVEL = 4
_LEVEL_PRIOR = 10.0  # in counts
_LEVEL_ROUNDS, _LEVEL_SETTLED = 12, 0.002


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays are [period, stream, location], or broadcast to it.

    Given each location's `excess`, a count's variance is its expected value times
    `variance_factor * (base + excess * shape)`.
    """

    observed: Floats
    expected: Floats
    base: Floats
    shape: Floats
    variance_factor: Floats  # 1 on an ordinary day

    def dispersion(self, excess: Floats) -> Floats:
        return self.variance_factor * (self.base + excess * self.shape)


def local_series(
    counts: Panel, baselines: Forecast, level: Floats, variance_factor: Floats
) -> Series:
    expected = np.maximum(baselines.expected.values * level, SMALLEST_BASELINE)
    if counts.calendar.cadence == "hour":
        # The band knows which hours of the day are erratic.
        beyond = dispersion(baselines.expected.values, baselines.upper.values) - 1
        shape = level * np.where(np.isnan(beyond), np.sqrt(expected), np.maximum(beyond, 0) + 0.5)
    else:
        shape = (expected + 1) ** _GROWTH_OF_DISPERSION
    base = 1 + (_UNEVEN_FOLLOWING * np.log(level)) ** 2 * expected
    return Series(counts.values, expected, base, shape, variance_factor[:, None, None])


def map_series(
    counts: Panel, baselines: Forecast, level: Floats, variance_factor: Floats
) -> Series:
    """One location. Its count is what the typical location implies, so no local event moves it."""
    expected = baselines.expected.values
    total = np.sum(expected, axis=2, where=~np.isnan(counts.values + expected), keepdims=True)
    total = np.where((total > 0) & np.isfinite(variance_factor)[:, None, None], total, np.nan)
    variance_factor = np.where(np.isfinite(variance_factor), variance_factor, 1)[:, None, None]
    series = Series(total * level, total, np.ones((1, 1, 1)), total, variance_factor)
    # A quiet hour's total strays by a far larger share than a busy hour's.
    return replace(series, shape=series.base) if counts.calendar.cadence == "hour" else series


def removes_level(monitor: Monitor, locations: int) -> bool:
    """On a very small map, a local change cannot be told from a map-wide one."""
    change = monitor.change
    return change == "relative" or (change == "both" and locations >= _FEWEST_FOR_A_LEVEL)


def typical_level(counts: Panel, baselines: Forecast) -> Floats:
    """The factor by which most of the map is off its baselines, as [period, stream, 1]."""
    expected = baselines.expected.values
    beyond = np.fmax(dispersion(expected, baselines.upper.values) - 1, 0) / expected
    rows = (
        np.ascontiguousarray(a).reshape(-1, a.shape[2]) for a in (counts.values, expected, beyond)
    )
    return robust_ratios(*rows).reshape(*expected.shape[:2], 1)


@kernel
def robust_ratios(observed: Floats, expected: Floats, relative_variance: Floats) -> Floats:
    """Each row's weighted ratio. A cell over two deviations from it loses weight fast."""
    ratios = np.ones(len(observed))
    for row in range(len(observed)):
        for turn in range(_LEVEL_ROUNDS):
            ratio, seen, due = ratios[row], _LEVEL_PRIOR, _LEVEL_PRIOR
            for column in range(observed.shape[1]):
                count, baseline = observed[row, column], expected[row, column]
                if count + baseline >= 0:
                    mean = baseline * ratio
                    weight = 1 / (1 + (relative_variance[row, column] + 1e-3) * mean)
                    if turn:
                        squared = weight * (count - mean) ** 2 / (count + mean + 2 * ANSCOMBE)
                        weight /= np.sqrt(1 + squared**2 / 4)
                    seen, due = seen + weight * count, due + weight * baseline
            ratios[row] = seen / due
            if turn and abs(ratios[row] - ratio) < _LEVEL_SETTLED * ratio:
                break
    return ratios
