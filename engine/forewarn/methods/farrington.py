"""Farrington's method for weekly counts (1996), as improved by Noufaily et al. (2013).

The details are those of `farringtonFlexible` in the R package surveillance, whose results it gives.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.geography import Geography
from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.methods.per_location import PerLocation, Thresholds
from forewarn.methods.quasi_poisson import Fit, fit_reweighted
from forewarn.monitor import Monitor

_YEAR, _HALF_WINDOW = 52, 3
_WINDOW = 2 * _HALF_WINDOW + 1
_USUAL_ALPHA = 0.01
_FEWEST_CASES, _IN_WEEKS = 5, 4
_FEWEST_KNOWN = _WINDOW + 1  # weeks at this time of year, so from two years or more
_YEARS_FOR_A_TREND = 3
_SMALLEST_P = 1e-300


@dataclass(frozen=True)
class _Settings:
    seasons: int  # with one, only the weeks at this time of year are used
    recent_weeks_left_out: int
    outlier: float  # the residual above which a week counts for less
    trend_p_value: float


_NOUFAILY, _ORIGINAL = _Settings(10, 26, 2.58, 1), _Settings(1, 3, 1, 0.05)


class _Prediction(NamedTuple):
    mean: Floats
    log_se: Floats
    dispersion: Floats


def check(monitor: Monitor, calendar: Calendar) -> None:
    if calendar.unit != "week":
        cause = f'The method "farrington" is for counts by week, and these are by {calendar.unit}.'
        if calendar.days_per_period < 7:
            cause += ' Add them up with --cadence week, or use "ears".'
        raise InputError(cause)


class Farrington(PerLocation):
    def __init__(self, monitor: Monitor, geography: Geography, calendar: Calendar) -> None:
        super().__init__(monitor, geography, calendar)
        self._variant = monitor.variant or "plugin"
        self._settings = _ORIGINAL if self._variant == "original" else _NOUFAILY
        self.alpha = monitor.alpha or _USUAL_ALPHA
        self.looks_back = _YEAR * monitor.years + _HALF_WINDOW + 1
        self.lead_in = 2 * _YEAR - _HALF_WINDOW
        self._rows, self._season = _reference_weeks(self.looks_back, self._settings)

    def judge(self, series: Floats) -> Thresholds:
        past, count = series[self._rows], series[-1]
        usable = (~np.isnan(past[self._season == 0])).sum(axis=0) >= _FEWEST_KNOWN
        expected, lower, upper, p_value = values = np.full((4, len(count)), np.nan)
        if usable.any():
            prediction = self._predict(past[:, usable])
            bounds = _by_delta if self._variant in ("delta", "original") else _by_quantile
            if self._variant == "plugin":
                prediction = prediction._replace(log_se=0 * prediction.log_se)
            values[:, usable] = prediction.mean, *bounds(prediction, count[usable], self.alpha)
        enough = np.nansum(series[-_IN_WEEKS:], axis=0) >= _FEWEST_CASES
        # After years of zeros any case has p = 0, so those are ranked as if one had been seen.
        rare = special.pdtrc(np.maximum(count - 1, 0), 1 / _FEWEST_KNOWN)
        p_value = np.where((expected == 0) & (count > 0), rare, p_value)
        z = -special.ndtri(np.clip(p_value, _SMALLEST_P, 0.5))
        return Thresholds(expected, lower, upper, enough & (count > upper), z, p_value)

    def _predict(self, past: Floats) -> _Prediction:
        weeks = (self._rows - self.looks_back + 1).astype(float)
        fit = fit_reweighted(past, weeks, self._season, self._settings.outlier, trend=True)
        prediction = np.array(_prediction(fit))
        if (flat := ~self._keeps_trend(fit, past)).any():
            level = fit_reweighted(
                past[:, flat], weeks, self._season, self._settings.outlier, trend=False
            )
            prediction[:, flat] = _prediction(level)
        return _Prediction(*prediction)

    def _keeps_trend(self, fit: Fit, past: Floats) -> Bools:
        years = (~np.isnan(past[self._season == 0])).reshape(-1, _WINDOW, past.shape[1]).any(axis=1)
        se = np.sqrt(np.maximum(fit.relative_scatter * fit.slope_variance, _SMALLEST_P))
        p_value = 2 * special.stdtr(fit.freedom, -np.abs(fit.slope) / se)
        kept: Bools = (
            fit.converged
            & (years.sum(axis=0) >= _YEARS_FOR_A_TREND)
            & (p_value < self._settings.trend_p_value)
            & (fit.prediction <= np.nanmax(past, axis=0))
        )
        return kept


def _reference_weeks(looks_back: int, settings: _Settings) -> tuple[Ints, Ints]:
    """The rows that are fitted, and the season of each. Season 0 is this time of year."""
    rows = np.arange(looks_back - 1 - settings.recent_weeks_left_out)
    week = rows % _YEAR - _WINDOW
    season = np.where(week < 0, 0, 1 + week * max(settings.seasons - 1, 1) // (_YEAR - _WINDOW))
    return rows[season < settings.seasons], season[season < settings.seasons]


def _prediction(fit: Fit) -> _Prediction:
    # The R package scales this error by the scatter of relative residuals, not by the dispersion.
    log_se = np.sqrt(fit.relative_scatter * fit.log_variance)
    return _Prediction(fit.prediction, log_se, fit.dispersion)


def _by_quantile(at: _Prediction, count: Floats, alpha: float) -> tuple[Floats, Floats, Floats]:
    """Negative binomial quantiles, around the mean raised to its own upper limit; and p."""
    mean = np.maximum(at.mean * np.exp(np.minimum(-special.ndtri(alpha) * at.log_se, 20)), 1e-12)
    dispersion = np.maximum(at.dispersion, 1 + 1e-7)  # as good as Poisson
    law = mean / (dispersion - 1), 1 / dispersion
    lower, upper = stats.nbinom.ppf([[alpha], [1 - alpha]], *law)
    return lower, upper, stats.nbinom.sf(count - 1, *law)


def _by_delta(at: _Prediction, count: Floats, alpha: float) -> tuple[Floats, Floats, Floats]:
    """Normal limits for the count to the power 2/3, which is nearly symmetric; and p."""
    centre = at.mean ** (2 / 3)
    se = 2 / 3 * np.sqrt(np.cbrt(at.mean) * (at.dispersion + at.mean * at.log_se**2))
    reach = -special.ndtri(alpha) * se
    p_value = special.ndtr((centre - count ** (2 / 3)) / np.maximum(se, 1e-12))
    return np.maximum(centre - reach, 0) ** 1.5, (centre + reach) ** 1.5, p_value
