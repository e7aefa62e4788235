"""The time of year: how the map's counts compared with their level at this date in past years."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.forecast.band import band, excess_of_band
from forewarn.forecast.base import Forecast
from forewarn.forecast.level import RECENT_DAYS, SETTLED, level_of
from forewarn.forecast.medians import column_medians

YEARS = 5
_A_YEAR = 365.25  # days


def looks_back(cadence: str) -> int:
    """In periods, beyond the training span."""
    return round(YEARS * _A_YEAR / (7 if cadence == "week" else 1)) + 7


def in_season(made: Forecast, counts: Panel, through: int, *, as_baseline: bool) -> Forecast:
    """`made` was trained on `counts` up to `through`. It takes two past years to change it."""
    periods, a_year = made.expected.periods, _A_YEAR / counts.calendar.days_per_period
    shifts = [round(years * a_year) for years in range(1, YEARS + 1)]
    shifts = [
        s for s in shifts if through - s - RECENT_DAYS[counts.calendar.cadence] >= counts.first
    ]
    if len(shifts) < 2:
        return made
    ratios = np.stack([_past_ratios(counts, periods, through, s, as_baseline) for s in shifts])
    years = (~np.isnan(ratios)).sum(axis=0, keepdims=True)
    # A vote for no change breaks a tie, so that one epidemic in two years is not a season.
    votes = np.concatenate([ratios, np.where(years % 2, np.nan, 1)])
    factor = column_medians(votes.reshape(len(votes), -1)).reshape(years.shape[1:])
    before = made.expected.values
    expected = before * np.where(years[0] >= 2, factor, 1)[..., None]
    lines = band(expected, excess_of_band(before, made.upper.values))
    return replace(Forecast.following(counts, periods, expected, *lines), left_out=made.left_out)


def _past_ratios(
    counts: Panel, periods: range, through: int, shift: int, as_baseline: bool
) -> Floats:
    """[period, stream]: the map's mean count within a week of then, over its level then."""
    cadence, reach = counts.calendar.cadence, counts.calendar.slots_per_week
    known = counts.between(counts.first, min(through, counts.last))
    training = _map_totals(
        known.between(through - shift - 2 * SETTLED[cadence] + 1, through - shift)
    )
    exposure = np.ones((len(training), 1))
    columns = (np.array(column[:, None]) for column in training.T)
    level = np.hstack([level_of(c, exposure, cadence, as_baseline=as_baseline) for c in columns])
    later = _map_totals(known.between(periods[0] - shift - reach, periods[-1] - shift + reach))
    around = np.lib.stride_tricks.sliding_window_view(later, 2 * reach + 1, axis=0)
    seen = (~np.isnan(around)).sum(axis=2)
    # One count a period on each side, so that a few sparse cases make no season.
    means = np.nansum(around, axis=2) / np.where(seen > 0, seen, np.nan)
    ratios: Floats = (means + 1) / (level + 1)
    return ratios


def _map_totals(counts: Panel) -> Floats:
    """[period, stream], scaled up for the locations that are unknown."""
    share = (~np.isnan(counts.values)).mean(axis=2)
    totals: Floats = np.nansum(counts.values, axis=2) / np.where(share > 0, share, np.nan)
    return totals
