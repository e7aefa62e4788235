"""The default forecast: each location's usual week, at its level. docs/model.md has the equations.

It projects no growth: a baseline that rose with an epidemic would hide it. Arrays are
[period, location] for one stream, and a "day" is a week where counts are weekly.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence
from forewarn.forecast.band import band, weekly_excess
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast
from forewarn.forecast.robust import grouped, overdispersion, ratio, robust_totals, shrunk, sums

SETTLED: Mapping[Cadence, int] = {"hour": 8 * 168, "day": 56, "week": 26}  # periods
RECENT_DAYS = {"hour": 7, "day": 7, "week": 3}
LATEST_DAYS = {"hour": 2, "day": 3, "week": 1}
PRIOR_COUNT = 0.5  # keeps a baseline above zero


class Auto:
    # Days and weeks are cleaned over twice the span, so that a lapse is known by what went before.
    training_periods: ClassVar[Mapping[Cadence, int]] = {
        cadence: span * (1 if cadence == "hour" else 2) for cadence, span in SETTLED.items()
    }

    def __init__(self, history: Panel) -> None:
        """Nothing is chosen ahead: every issue is cheap enough to start afresh."""

    def predict(self, history: Panel, periods: range, *, slow_to_rise: bool = False) -> Forecast:
        """With `slow_to_rise`, a level above the settled one is not believed."""
        calendar, targets = history.calendar, np.array(periods)
        history = history.between(history.last - SETTLED[calendar.cadence] + 1, history.last)
        slots, wanted = calendar.slots(np.array(history.periods)), calendar.slots(targets)
        a_day, a_week = calendar.periods_in(1), calendar.slots_per_week
        weeks_ahead = np.ceil((targets - history.last) / a_week).astype(np.int64)
        expected, excess = np.empty((2, len(periods), *history.values.shape[1:]))
        for stream in range(len(history.streams)):
            counts = np.ascontiguousarray(history.values[:, stream])
            week = usual_week(counts, slots, a_week)
            days = np.arange(len(counts)).reshape(-1, a_day)
            daily, exposure = sums(counts, days), sums(week[slots] + 0 * counts, days)
            present, settled = levels(daily, exposure, calendar.cadence)
            level = np.minimum(present, settled) if slow_to_rise else present
            expected[:, stream] = level * week[wanted]
            weeks, hours = (counts[a_week:], counts[:-a_week]), slots[a_week:] % a_day
            by_hour = np.nan_to_num(weekly_excess(*weeks, hours, a_day))
            # The level wanders as a random walk would, slowly beside the noise of single counts.
            excess[:, stream] = by_hour[wanted % a_day] * np.sqrt(weeks_ahead)[:, None]
        expected = np.maximum(expected, SMALLEST_BASELINE)
        return Forecast.following(history, periods, expected, *band(expected, excess))


def usual_week(counts: Floats, slots: Ints, size: int) -> Floats:
    """[slot, location], averaging 1: each location's own week, shrunk towards the map's."""
    if size == 1:
        return np.ones((1, counts.shape[1]))
    ones = np.ones_like(counts)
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


def levels(counts: Floats, exposure: Floats, cadence: Cadence) -> tuple[Floats, Floats]:
    """[location]: the present level and the settled one, from a row for each day.

    The present one leaves the settled only as far as both the recent and the latest days bear
    out. So a short event never moves it, and a longer one stops counting once it has ended.
    """
    exposure = np.where(exposure > 0, exposure, np.nan)
    counts, rows = counts + 0 * exposure, np.arange(len(counts))
    noise = overdispersion(counts, exposure, 1)
    spans = (len(rows), RECENT_DAYS[cadence], LATEST_DAYS[cadence])
    groups = np.where(rows >= len(rows) - np.array(spans)[:, None], rows, -1)
    totals, exposed = robust_totals(counts, exposure, groups, noise)
    settled = ratio(totals[0] + PRIOR_COUNT, exposed[0])
    # A location with few counts goes by the others, none of which may count for more than double.
    due = np.nan_to_num(settled * exposed[1])
    change = (np.minimum(totals[1], 2 * due + 2 * noise).sum() + 1) / (due.sum() + 1)
    recent = shrunk(totals[1], exposed[1], settled * change, noise)
    latest = shrunk(totals[2], exposed[2], recent, noise)
    return np.median([settled, recent, latest], axis=0), settled
