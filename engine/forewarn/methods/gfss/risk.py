"""The Gamma prior on a cell's relative risk, from how far past counts strayed from baselines."""

import numpy as np

from forewarn.arrays import MAD_TO_SD, Floats, Ints, kernel

HISTORY_PERIODS = {"hour": 14 * 24, "day": 84, "week": 26}
ASSUMED_SHAPE = 25.0  # without history: risk varies by 20%

_FEWEST_CELLS = 30
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-3, 10.0
_OUTLIER_SDS = 6


def risk_shape(counts: Floats, baselines: Floats) -> float | None:
    """The shape, which is also the rate, from one stream's [period, location]; None if too few.

    The variance of risk is sum((c - b)^2 - c) / sum(b^2). Moments of c / b fail on small areas.
    """
    excess, scale, cells = _moments(counts, baselines)
    if cells < _FEWEST_CELLS:
        return None
    excess, scale = excess[scale > 0], scale[scale > 0]
    usual = _usual(excess / scale)
    variance = excess[usual].sum() / scale[usual].sum()
    return 1 / float(np.clip(variance, _LEAST_VARIANCE, _MOST_VARIANCE))


@kernel
def _moments(counts: Floats, baselines: Floats) -> tuple[Floats, Floats, int]:
    """Each period's two sums, and the number of cells in them all."""
    excess, scale, cells = np.zeros(len(counts)), np.zeros(len(counts)), 0
    for period in range(len(counts)):
        period_excess = period_scale = 0.0
        for location in range(counts.shape[1]):
            count, baseline = counts[period, location], baselines[period, location]
            if count >= 0 and baseline > 0:  # neither is NaN
                period_excess += (count - baseline) ** 2 - count
                period_scale += baseline**2
                cells += 1
        excess[period], scale[period] = period_excess, period_scale
    return excess, scale, cells


def _usual(variances: Floats) -> Ints:
    """The periods to keep: all but the wild ones, and at least three in four.

    Otherwise one past outbreak or mistyped count would blind the scan for months.
    """
    ranked = np.sort(variances)
    median = ranked[len(ranked) // 2]
    spread = MAD_TO_SD * np.sort(np.abs(ranked - median))[len(ranked) // 2]
    limit = max(median + _OUTLIER_SDS * spread, ranked[-1 - len(ranked) // 4])
    return np.flatnonzero(variances <= limit)
