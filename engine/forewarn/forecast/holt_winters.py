"""Multiplicative Holt-Winters with a weekday adjustment (Haycock et al. 2020, appendix C).

Three changes keep it safe on real counts: the trend is damped, counts are raised by one so that
zeros divide nothing, and a gap carries the state forward.
"""

from collections.abc import Mapping
from itertools import product
from typing import ClassVar

import numpy as np

from forewarn.arrays import Floats, Ints, kernel
from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence
from forewarn.forecast.band import band, fit_excess
from forewarn.forecast.base import Forecast, Model
from forewarn.forecast.robust import shrunk, typical_rates

DAMPING = 0.9
_SHIFT = 1.0
_SMALLEST_LEVEL = 1e-3
_SEASON = {"hour": 24, "day": 7, "week": 1}
# Parameters are judged by forecasts this far ahead, not one step: that is how they are used.
_JUDGED_AHEAD = {"hour": 48, "day": 7, "week": 4}
_CANDIDATES = np.array(
    list(product((0.003, 0.01, 0.03, 0.1, 0.25, 0.5), (0.0, 0.05), (0.02, 0.1, 0.3)))
)


class HoltWinters(Model):
    training_periods: ClassVar[Mapping[Cadence, int]] = {"hour": 504, "day": 84, "week": 52}

    def __init__(self, history: Panel) -> None:
        cadence = history.calendar.cadence
        adjusted = _Adjusted(history)
        self.parameters, past = _fit(
            adjusted.series, adjusted.phases, _SEASON[cadence], _JUDGED_AHEAD[cadence], _CANDIDATES
        )
        expected = adjusted.restore(past, adjusted.slots)
        # Each weekday factor has seen the count that it is judged on, which flatters it.
        weeks = adjusted.weeks_behind_each_factor
        self._excess = fit_excess(adjusted.counts, expected, (weeks + 1) / (weeks - 1))

    def predict(self, history: Panel, periods: range) -> Forecast:
        season = _SEASON[history.calendar.cadence]
        adjusted = _Adjusted(history)
        slots = history.calendar.slots(np.array(periods))
        steps = np.array(periods) - history.last
        ahead = extrapolate(
            adjusted.series, adjusted.phases, season, self.parameters, steps, slots % season
        )
        expected = adjusted.restore(ahead, slots)
        return Forecast.of_series(history, periods, expected, *band(expected, self._excess))


class _Adjusted:
    """Counts, shifted and with the weekday's effect divided out, as [series, period]."""

    def __init__(self, history: Panel) -> None:
        calendar = history.calendar
        season = _SEASON[calendar.cadence]
        self.counts = history.values.reshape(len(history.values), -1)
        self.slots = calendar.slots(np.array(history.periods))
        self.phases = self.slots % season
        reported = (~np.isnan(self.counts)).any(axis=1).sum()
        self.weeks_behind_each_factor = max(reported / calendar.slots_per_week, 2)
        per_day = calendar.periods_in(1)
        self._typical = typical_rates(self.counts, self.slots % per_day, per_day)
        shifted = self.counts + _SHIFT
        by_slot = _group_means(shifted, self.slots, calendar.slots_per_week)
        by_phase = _group_means(shifted, self.phases, season)
        self._factors = np.nan_to_num(by_slot / by_phase[np.arange(len(by_slot)) % season], nan=1)
        self.series = np.ascontiguousarray((shifted / self._factors[self.slots]).T)

    def restore(self, series: Floats, slots: Ints) -> Floats:
        # As in the seasonal forecast, half a count of the usual rate keeps baselines above zero.
        rates = np.maximum(series.T * self._factors[slots] - _SHIFT, 0)
        weeks = np.full(1, self.weeks_behind_each_factor)
        return shrunk(rates * weeks, weeks, self._typical[slots % len(self._typical)], 0.5)


def _group_means(values: Floats, groups: Ints, size: int) -> Floats:
    member = (groups == np.arange(size)[:, None]).astype(float)
    known = ~np.isnan(values)
    seen = member @ known
    means: Floats = (member @ np.where(known, values, 0)) / np.where(seen > 0, seen, np.nan)
    return means


@kernel
def _first_state(series: Floats, phases: Ints, season: int) -> tuple[float, Floats]:
    """The level and seasonal factors to start from: plain means over the training span."""
    totals, seen = np.zeros(season), np.zeros(season)
    for period in range(len(series)):
        if not np.isnan(series[period]):
            totals[phases[period]] += series[period]
            seen[phases[period]] += 1
    level = totals.sum() / seen.sum()
    factors = np.ones(season)
    for phase in range(season):
        if seen[phase]:
            factors[phase] = totals[phase] / seen[phase] / level
    return level, factors


@kernel
def _step(
    count: float, level: float, trend: float, factor: float, parameters: Floats
) -> tuple[float, float, float]:
    carried = max(level + DAMPING * trend, _SMALLEST_LEVEL)
    if np.isnan(count):
        return carried, DAMPING * trend, factor
    alpha, beta, gamma = parameters[0], parameters[1], parameters[2]
    new_level = alpha * count / factor + (1 - alpha) * carried
    new_trend = beta * (new_level - level) + (1 - beta) * DAMPING * trend
    return new_level, new_trend, gamma * count / new_level + (1 - gamma) * factor


@kernel
def _backtest(
    series: Floats, phases: Ints, first: tuple[float, Floats], ahead: int, parameters: Floats,
    forecasts: Floats,
) -> float:  # fmt: skip
    """Forecast from the end of each season. Keep the farthest forecast made for each period."""
    level, trend, factors, error = first[0], 0.0, first[1].copy(), 0.0
    forecasts[:] = np.nan
    until_origin = len(factors)
    for period in range(len(series)):
        phase = phases[period]
        level, trend, factors[phase] = _step(
            series[period], level, trend, factors[phase], parameters
        )
        until_origin -= 1
        if until_origin:
            continue
        until_origin, reached, slope = len(factors), level, trend
        for target in range(period + 1, min(period + 1 + ahead, len(series))):
            slope *= DAMPING
            reached += slope
            forecast = reached * factors[phases[target]]
            if np.isnan(forecasts[target]):
                forecasts[target] = forecast
            if not np.isnan(series[target]):
                error += abs(series[target] - forecast)
    return error


@kernel
def _fit(
    series: Floats, phases: Ints, season: int, ahead: int, candidates: Floats
) -> tuple[Floats, Floats]:
    """Each series' candidate with the least absolute error, and the forecasts that it made."""
    chosen, forecasts = np.empty((len(series), 3)), np.empty(series.shape)
    for row in range(len(series)):
        first, least, best = _first_state(series[row], phases, season), np.inf, 0
        for index in range(len(candidates)):
            error = _backtest(series[row], phases, first, ahead, candidates[index], forecasts[row])
            if error < least:
                least, best = error, index
        for place in range(3):
            chosen[row, place] = candidates[best, place]
        _backtest(series[row], phases, first, ahead, chosen[row], forecasts[row])
    return chosen, forecasts


@kernel
def extrapolate(
    series: Floats, phases: Ints, season: int, parameters: Floats, steps: Ints, step_phases: Ints
) -> Floats:
    """Smooth each series with its (alpha, beta, gamma), and look `steps` past its end."""
    forecasts = np.empty((len(series), len(steps)))
    for row in range(len(series)):
        level, factors = _first_state(series[row], phases, season)
        trend = 0.0
        for period in range(series.shape[1]):
            phase = phases[period]
            level, trend, factors[phase] = _step(
                series[row, period], level, trend, factors[phase], parameters[row]
            )
        for index in range(len(steps)):
            reach = DAMPING * (1 - DAMPING ** steps[index]) / (1 - DAMPING)
            forecasts[row, index] = (level + reach * trend) * factors[step_phases[index]]
    return forecasts
