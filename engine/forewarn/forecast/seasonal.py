"""The seasonal baseline: a robust mean of the same hour or weekday in recent weeks."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from forewarn.arrays import MAD_TO_SD, Floats, Ints, kernel
from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence
from forewarn.forecast.band import band, fit_excess
from forewarn.forecast.base import Forecast, Model
from forewarn.forecast.robust import shrunk, typical_rates

_CLIP_AT_SDS = 2.0


class Seasonal(Model):
    training_periods: ClassVar[Mapping[Cadence, int]] = {"hour": 6 * 168, "day": 56, "week": 8}

    def __init__(self, history: Panel) -> None:
        series = _series(history)
        slots = history.calendar.slots(np.array(history.periods))
        itself = np.arange(len(series))
        # Each count is judged against the other weeks, as a new one will be.
        self._excess = fit_excess(series, _expected(history, slots, itself))

    def predict(self, history: Panel, periods: range) -> Forecast:
        wanted = history.calendar.slots(np.array(periods))
        slots, places = np.unique(wanted, return_inverse=True)
        expected = _expected(history, slots, np.full(len(slots), -1))[places]
        return Forecast.of_series(history, periods, expected, *band(expected, self._excess))


def _expected(history: Panel, wanted: Ints, left_out: Ints) -> Floats:
    series, per_day = _series(history), history.calendar.periods_in(1)
    slots = history.calendar.slots(np.array(history.periods))
    totals, sizes = clipped_totals(series, slots, wanted, left_out)
    # Half a count's worth of the same hour on other days keeps a run of zeros above zero, and
    # stands in for a slot that was never seen.
    prior = typical_rates(series, slots % per_day, per_day)[wanted % per_day]
    return shrunk(totals, sizes, prior, 0.5)


def _series(history: Panel) -> Floats:
    return np.ascontiguousarray(history.values.reshape(len(history.values), -1))


@kernel
def clipped_totals(
    series: Floats, slots: Ints, wanted: Ints, left_out: Ints
) -> tuple[Floats, Floats]:
    """For each wanted slot and column: the clipped total, and the number, of that slot's counts."""
    shape = (len(wanted), series.shape[1])
    totals, sizes = np.zeros(shape), np.zeros(shape)
    sample, scratch = np.empty(len(series)), np.empty(len(series))
    for target in range(len(wanted)):
        rows = np.flatnonzero(slots == wanted[target])
        for column in range(series.shape[1]):
            size = 0
            for row in rows:
                if row != left_out[target] and not np.isnan(series[row, column]):
                    sample[size] = series[row, column]
                    size += 1
            if size:
                totals[target, column] = _clipped_total(sample, scratch, size)
                sizes[target, column] = size
    return totals, sizes


@kernel
def _clipped_total(sample: Floats, scratch: Floats, size: int) -> float:
    """Clip to two robust deviations of the median, which alone is zero for sparse counts."""
    median = _sort_for_median(sample, size)
    for index in range(size):
        scratch[index] = abs(sample[index] - median)
    reach = _CLIP_AT_SDS * max(MAD_TO_SD * _sort_for_median(scratch, size), np.sqrt(median + 1))
    total = 0.0
    for index in range(size):
        total += min(max(sample[index], median - reach), median + reach)
    return total


@kernel
def _sort_for_median(values: Floats, size: int) -> float:
    # Insertion sort: samples hold a handful of weeks.
    for end in range(1, size):
        value, place = values[end], end
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return float(values[(size - 1) // 2] + values[size // 2]) / 2
