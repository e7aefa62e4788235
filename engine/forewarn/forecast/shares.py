"""Forecasts a count's share of its denominator, with any model of counts.

A model sees c D / n: the count c as it would be if its denominator n were D, the median of those in
the training span. What it expects, b, then becomes b n / D. So does the spread beyond chance, d.
Where n is above D the whole spread grows so, as the share was learned from fewer counts than these.
A series with no denominator in the training span is forecast as it is.
"""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.forecast.band import POISSON_VARIANCE, band, excess_of_band, root
from forewarn.forecast.base import Forecast
from forewarn.forecast.medians import column_medians


def standardised(counts: Panel, training: Panel) -> Panel:
    if (sizes := _relative_sizes(counts, training)) is None:
        return counts
    return replace(counts, values=counts.values / sizes)


def at_denominators(made: Forecast, counts: Panel, training: Panel) -> Forecast:
    """From a forecast of `standardised` counts. Where a denominator is unknown, so is it."""
    periods = made.expected.periods
    sizes = _relative_sizes(counts.between(periods[0], periods[-1]), training)
    if sizes is None:
        return made
    usual = made.expected.values
    expected = usual * sizes
    # d^2 = 4 x b r(b), as in `band`.
    excess = excess_of_band(usual, made.upper.values) * sizes * root(usual) / root(expected)
    excess += np.maximum(sizes - 1, 0) * POISSON_VARIANCE / root(expected)
    lower, upper = band(expected, excess)
    unchanged = sizes == 1
    lower = np.where(unchanged, made.lower.values, lower)
    upper = np.where(unchanged, made.upper.values, upper)
    scaled = Forecast.following(made.expected, periods, expected, lower, upper)
    return replace(scaled, left_out=made.left_out)


def _relative_sizes(counts: Panel, training: Panel) -> Floats | None:
    """n / D, shaped as `counts` are."""
    own, past = counts.denominators, training.denominators
    if own is None or past is None:
        return None
    typical = column_medians(past.reshape(len(past), -1)).reshape(past.shape[1:])
    return np.where(np.isnan(typical), 1, own / typical)
