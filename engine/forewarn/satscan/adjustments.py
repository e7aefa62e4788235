"""The Poisson model's adjustments. Each reshapes the expected counts, and keeps their total.

Arrays are [interval, data set, location], and each data set is adjusted by itself.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.periods import DAYS_PER_YEAR
from forewarn.satscan.parameters import GENERIC, ParameterFile
from forewarn.scan.search import Comparison

_INTERVALS, _LOCATIONS, _BOTH = (0,), (2,), (0, 2)  # axes
# By TimeAggregationUnits. A trend in generic time is given for one unit, as if it were a year.
_UNITS_A_YEAR = {1: 1.0, 2: 12.0, 3: DAYS_PER_YEAR, GENERIC: 1.0}
_STEEPEST = 64.0  # log rate ratio from one interval to the next
_HALVINGS = 80
# A chi-square distance. Under it, no cylinder's expected count is off by 0.1 standard deviations.
_FARTHEST_FROM_A_PRODUCT = 0.01
NOT_CALIBRATED = (
    "CalibratedReplicates: the locations' shares of the expected cases change over time, so the "
    "replicates cannot keep both each location's total and each interval's. They keep one of the "
    "two, and p-values are too large."
)


def adjusted(prm: ParameterFile, comparison: Comparison) -> tuple[Comparison, tuple[str, ...]]:
    """In SaTScan's order; and what a user should know."""
    given, counts, expected = prm.parameters, comparison.counts.values, comparison.expected
    trend, spatial = given.time_trend_adjustment_type, given.spatial_adjustment_type
    if len(counts) == 1:
        return comparison, ()
    notes: tuple[str, ...] = ()
    if trend == 1:
        expected = _matched(expected, counts, _LOCATIONS)
    elif trend in (2, 3):
        years = given.time_aggregation_length / _UNITS_A_YEAR[given.time_aggregation_units]
        slopes = np.full(counts.shape[1], np.log1p(given.time_trend_percentage / 100) * years)
        if trend == 3:
            slopes = _fitted_slopes(prm, counts.sum(axis=2), expected.sum(axis=2))
            changes = " and ".join(f"{100 * np.expm1(slope):+.6g}%" for slope in slopes)
            notes = (f"The fitted time trend is {changes} from one interval to the next.",)
        expected = _matched(expected * _growth(slopes, len(counts))[..., None], counts, _BOTH)
        if ((expected <= 0) & (counts > 0)).any():
            raise prm.refusal("TimeTrendPercentage is so steep that some cases are impossible.")
    if spatial:
        expected = _matched(expected, counts, _INTERVALS)
    if given.adjust_for_weekly_trends:
        expected = expected.copy()
        for weekday in range(7):
            expected[weekday::7] = _matched(expected[weekday::7], counts[weekday::7], _BOTH)
    strata: Literal["period", "location"] | None = "location" if spatial == 1 else None
    if trend == 4:
        expected, strata = _matched(expected, counts, _LOCATIONS), "period"
    comparison = replace(comparison, expected=expected, stratified_by=strata)
    if not (given.calibrated_replicates and given.monte_carlo_reps):
        return comparison, notes
    if trend in (1, 4) and spatial:
        comparison = _keeping_both(comparison)
        return comparison, notes + (NOT_CALIBRATED,) * (len(comparison.also_kept) < 2)
    if trend == 1 or spatial == 2:
        comparison = replace(comparison, also_kept=("location" if spatial else "period",))
    return comparison, notes


def rescaled(comparison: Comparison) -> Comparison:
    """After cases are taken out: the expected counts add up to them again, in each stratum."""
    strata = comparison.stratified_by or next(iter(comparison.also_kept), None)
    axes = {"period": _LOCATIONS, "location": _INTERVALS, None: _BOTH}[strata]
    counts = comparison.counts.values
    expected = _matched(comparison.expected, counts, axes)
    comparison = replace(comparison, expected=expected, totals=counts.sum(axis=_BOTH))
    return _keeping_both(comparison) if len(comparison.also_kept) == 2 else comparison


def _keeping_both(comparison: Comparison) -> Comparison:
    """With replicates that keep intervals' and locations' totals, or failing that one of them.

    Shuffling the dates keeps both, but is the model's law only where each expected count is its
    location's total times its interval's share.
    """
    counts, expected = comparison.counts.values, comparison.expected
    by_interval = np.broadcast_to(counts.sum(axis=_LOCATIONS, keepdims=True), counts.shape)
    product = _matched(by_interval, counts, _INTERVALS)
    distance = ((expected - product) ** 2 / np.maximum(product, 1e-12)).sum()
    if distance <= _FARTHEST_FROM_A_PRODUCT:
        return replace(comparison, also_kept=("period", "location"))
    return replace(comparison, also_kept=(comparison.stratified_by or "location",))


def _matched(expected: Floats, counts: Floats, axes: tuple[int, ...]) -> Floats:
    """Scaled so that, summed over `axes`, they equal the counts."""
    cases, due = counts.sum(axis=axes, keepdims=True), expected.sum(axis=axes, keepdims=True)
    return np.asarray(expected * np.divide(cases, due, out=np.zeros_like(due), where=due > 0))


def _growth(slopes: Floats, intervals: int) -> Floats:
    """[interval, data set]: exp(b t), over its largest value so that it cannot overflow."""
    logs = np.arange(intervals)[:, None] * slopes
    return np.asarray(np.exp(logs - logs.max(axis=0)))


def _fitted_slopes(prm: ParameterFile, cases: Floats, due: Floats) -> Floats:
    """The maximum likelihood b, where interval t's cases are proportional to due x exp(b t).

    Arrays are [interval, data set]. At that b the cases' mean t equals the model's, which rises
    with b, so halving finds it.
    """
    times = np.arange(len(cases))[:, None]
    target = (times * cases).sum(axis=0) / cases.sum(axis=0)
    first, last = (due > 0).argmax(axis=0), len(due) - 1 - (due[::-1] > 0).argmax(axis=0)
    if ((target <= first) | (target >= last)).any():
        raise prm.refusal(
            "TimeTrendAdjustmentType 3 cannot fit a trend, as all the cases are in the first or "
            "the last interval."
        )
    log_due = np.log(due, out=np.full_like(due, -np.inf), where=due > 0)
    slopes, step = np.zeros(cases.shape[1]), _STEEPEST / 2
    for _ in range(_HALVINGS):
        logs = log_due + times * slopes
        weights = np.exp(logs - logs.max(axis=0))
        slopes += step * np.sign(target - (times * weights).sum(axis=0) / weights.sum(axis=0))
        step /= 2
    return slopes
