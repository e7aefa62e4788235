"""How far counts usually stray from their baselines.

A count with mean e has variance e + d^2, where d^2 = 4 x e sqrt(e + 3/8) and x is its `excess`, as
in `forecast.band`. Arrays are [period, stream, location].
"""

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.scans import Learned
from forewarn.forecast.band import (
    POISSON_VARIANCE,
    POOLED_ERRORS,
    excess_of_band,
    root,
    weekly_excess,
)
from forewarn.forecast.base import Forecast

CORRELATION = 0.1  # of errors beyond chance, between two locations and between two periods
# Added to the map's d, as a share of e: on an ordinary day, beside a holiday, on one, and on a
# listed date.
SPECIAL_DAY_DEVIATION = np.array([0, 0.25, 0.5, 2])
_VARIANCE_OF_A_QUANTILE = 2.0  # a variance's relative error, squared, times n; by simulation


def learn(counts: Panel, kinds: Ints, *, by_location: bool) -> Learned:
    """Excesses as [hour of the day, stream, location]: the whole map's, and perhaps each one's."""
    a_day, a_week = counts.calendar.periods_in(1), counts.calendar.slots_per_week
    seen = np.where(kinds[:, None, None] > 0, np.nan, counts.values)
    pairs, hours = (seen[a_week:], seen[:-a_week]), _hours(counts)[a_week:]
    known = ~np.isnan(pairs[0] + pairs[1])
    heard = known.any(axis=2, keepdims=True)

    def excess(now: Floats, before: Floats) -> Floats:
        streams = range(now.shape[1])
        return np.stack([weekly_excess(now[:, s], before[:, s], hours, a_day) for s in streams], 1)

    totals = (np.where(heard, v.sum(axis=2, where=known, keepdims=True), np.nan) for v in pairs)
    learned = {"map_excess": excess(*totals), "errors": np.array(heard.any(axis=1).sum() / a_day)}
    return learned | ({"local_excess": excess(*pairs)} if by_location else {})


def local_deviations(learned: Learned, counts: Panel, baselines: Forecast) -> Floats:
    """Each cell's d, as its band implies. Given baselines have none, so theirs is learned."""
    expected = baselines.expected.values
    if "local_excess" in learned:
        excess = learned["local_excess"][_hours(counts)]
    else:
        excess = excess_of_band(expected, baselines.upper.values)
    return _deviations(np.nan_to_num(excess), expected)


def map_deviations(learned: Learned, counts: Panel, expected: Floats, local: Floats) -> Floats:
    """[period, stream]: the d of the total of the cells that are known."""
    known = ~np.isnan(counts.values + expected)
    squares, plain = (np.sum(values, axis=2, where=known) for values in (local**2, local))
    from_parts = of_a_sum(plain, squares)
    if "map_excess" not in learned:
        return from_parts
    excess = learned["map_excess"][_hours(counts), :, 0]
    own = _deviations(excess, np.sum(expected, axis=2, where=known))
    # The total strays at least as far as it would if its parts were independent.
    return np.where(np.isnan(own), from_parts, np.maximum(own, np.sqrt(squares)))


def of_a_sum(deviations: Floats, squares: Floats) -> Floats:
    """The d of a sum, from the sum of its parts' and that of their squares."""
    return np.sqrt(squares + CORRELATION * np.maximum(deviations**2 - squares, 0))


def estimation_error(learned: Learned, locations: int, windows: int) -> tuple[float, float]:
    """The relative variance of each location's own error in its variance, and of the shared one."""
    errors = max(float(learned.get("errors", 0)), windows)
    variance = _VARIANCE_OF_A_QUANTILE / errors
    return (errors / (errors + POOLED_ERRORS)) * variance, variance / locations


def _deviations(excess: Floats, expected: Floats) -> Floats:
    return np.sqrt(excess / POISSON_VARIANCE * root(expected) * expected)


def _hours(counts: Panel) -> Ints:
    calendar = counts.calendar
    return calendar.slots(np.arange(counts.first, counts.last + 1)) % calendar.periods_in(1)
