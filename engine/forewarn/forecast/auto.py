"""The default forecast: each location's usual week, at its level. docs/model.md has the equations.

It projects no growth: a baseline that rose with an epidemic would hide it. Arrays are
[period, location] for one stream, and a "day" is a week where counts are weekly.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from forewarn.arrays import Floats, Ints, grouped, kernel
from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence, Calendar
from forewarn.forecast import seasons
from forewarn.forecast.band import band
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast, Model
from forewarn.forecast.faults import without_outages, without_the_long_dead
from forewarn.forecast.level import PRIOR_COUNT, SETTLED, level_of
from forewarn.forecast.medians import column_medians
from forewarn.forecast.robust import medians, overdispersion, ratio, robust_totals
from forewarn.forecast.training import Training
from forewarn.forecast.weekly_changes import weekly_excess

_A_WEEK = 7  # days


class Auto(Model):
    # For days and weeks, a dip or a lapse is known by the span before the settled one.
    training_periods: ClassVar[Mapping[Cadence, int]] = {
        cadence: span * (1 if cadence == "hour" else 2) for cadence, span in SETTLED.items()
    }
    takes_small_counts = True

    def __init__(self, history: Panel) -> None:
        """Nothing is chosen ahead: every issue is cheap enough to start afresh."""

    @classmethod
    def looks_back(cls, cadence: Cadence) -> int:
        return 0 if cadence == "hour" else seasons.looks_back(cadence)

    @classmethod
    def training(cls, history: Panel, cleaning: str) -> Training:
        """A level that follows the last few days would learn even a brief lapse."""
        if cleaning != "none" and history.calendar.cadence != "hour":
            history = without_outages(history)
        return Training.of(history, cleaning, brief_lapses=True)

    def predict(self, history: Panel, periods: range) -> Forecast:
        return self._predict(history, periods, as_baseline=False)

    def baseline(self, history: Panel, periods: range) -> Forecast:
        """An hourly level may rise as fast as it falls."""
        return self._predict(history, periods, as_baseline=history.calendar.cadence != "hour")

    def in_hindsight(
        self, made: Forecast, counts: Panel, through: int, *, as_baseline: bool
    ) -> Forecast:
        """Hours have weeks, not seasons."""
        if counts.calendar.cadence == "hour":
            return made
        made = seasons.in_season(made, counts, through, as_baseline=as_baseline)
        return without_the_long_dead(made, counts, through)

    def _predict(self, history: Panel, periods: range, *, as_baseline: bool) -> Forecast:
        calendar, targets = history.calendar, np.array(periods)
        slots, wanted = calendar.slots(np.array(history.periods)), calendar.slots(targets)
        a_day, settled = calendar.periods_in(1), slice(-SETTLED[calendar.cadence], None)
        expected, excess = np.empty((2, len(periods), *history.values.shape[1:]))
        for stream in range(len(history.streams)):
            counts = np.ascontiguousarray(history.values[:, stream])
            week = usual_week(counts[settled], slots[settled], calendar.slots_per_week)
            daily, exposure = daily_totals(counts, week, slots, a_day)
            level = level_of(daily, exposure, calendar.cadence, as_baseline=as_baseline)
            expected[:, stream] = level * week[wanted]
            excess[:, stream] = _excess(
                counts[settled],
                slots[settled] % a_day,
                wanted % a_day,
                targets - history.last,
                calendar,
            )
        expected = np.maximum(expected, SMALLEST_BASELINE)
        return Forecast.following(history, periods, expected, *band(expected, excess))


def usual_week(counts: Floats, slots: Ints, size: int) -> Floats:
    """[slot, location], averaging 1: each location's own week, shrunk towards the map's."""
    if size == 1:
        return np.ones((1, counts.shape[1]))
    if size == _A_WEEK:
        counts = counts / _weekly_levels(counts)
    ones = np.ones((1, counts.shape[1]))
    noise = overdispersion(counts, ones, size)
    totals, seen = robust_totals(counts, ones, grouped(slots, size), noise)
    level = ratio(totals.sum(axis=0) + PRIOR_COUNT, seen.sum(axis=0))
    # Weighed by the root of its level, a large location counts for more but cannot decide alone.
    shared = np.nansum((totals + PRIOR_COUNT / size) / np.sqrt(level), axis=1, keepdims=True)
    shared = ratio(shared, np.nansum(seen * np.sqrt(level), axis=1, keepdims=True), 1)
    own = ratio(totals + PRIOR_COUNT / size, seen * level)
    by_chance = np.nansum(ratio(noise * own, seen * level), axis=0)
    trust = np.maximum(1 - ratio(by_chance, np.nansum((own - shared) ** 2, axis=0), 1), 0)
    week = np.where(seen > 0, trust * own + (1 - trust) * shared, shared)
    scaled: Floats = week / week.mean(axis=0)
    return scaled


@kernel
def daily_totals(counts: Floats, week: Floats, slots: Ints, a_day: int) -> tuple[Floats, Floats]:
    """[day, location]: the known counts, and the usual `week` over the same periods."""
    shape = len(counts) // a_day, counts.shape[1]
    totals, exposure = np.zeros(shape), np.zeros(shape)
    for period in range(len(counts)):
        total, exposed = totals[period // a_day], exposure[period // a_day]
        seen, usual = counts[period], week[slots[period]]
        for place in range(len(seen)):
            known = seen[place] + usual[place] >= 0
            total[place] += seen[place] if known else 0.0
            exposed[place] += usual[place] if known else 0.0
    return totals, exposure


def _weekly_levels(counts: Floats) -> Floats:
    """Each day's week over the average week, so that a wave is not taken for a weekday's effect."""
    weeks = np.arange(len(counts)).reshape(-1, _A_WEEK)
    levels = np.nan_to_num(medians(counts, weeks)) + 1
    return np.repeat(levels / column_medians(levels), _A_WEEK, axis=0)


def _excess(counts: Floats, hours: Ints, wanted: Ints, steps: Ints, calendar: Calendar) -> Floats:
    """[target, location], from changes over as many weeks as each target is ahead.

    They are measured up to a third of the history ahead, and extrapolated beyond.
    """
    a_day, a_week = calendar.periods_in(1), calendar.slots_per_week
    known = max((~np.isnan(counts)).any(axis=1).sum() / a_week, 1)
    weeks = np.ceil(steps / a_week)
    measured = np.minimum(weeks, max(known // 3, 1)).astype(np.int64)
    excess = np.empty((len(steps), counts.shape[1]))
    for each in np.unique(measured).tolist():
        lag, rows = each * a_week, measured == each
        excess[rows] = weekly_excess(counts, lag, hours, a_day)[wanted[rows]]
    # The usual week is itself an average of `known` weeks, with an error of its own.
    return np.nan_to_num(excess) * np.sqrt(weeks / measured)[:, None] * (1 + 1 / known)
