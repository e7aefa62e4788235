"""Fits a nowcast: the shares that have arrived, what is to come, and how wrong that has been."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.holidays import NO_COUNTRY, country_of_zone, public_holidays
from forewarn.data.periods import Calendar
from forewarn.data.revisions import Revisions
from forewarn.errors import TooLargeError
from forewarn.nowcast import gaps, level
from forewarn.nowcast.delay import hazards_by_row
from forewarn.nowcast.pace import PACES
from forewarn.nowcast.spread import Expected, quantiles_of, scale_of
from forewarn.nowcast.triangle import Triangle, triangle_of

MOST_CELLS = 40_000_000  # in a triangle
_MONDAY, _SATURDAY, _SUNDAY = 0, 5, 6


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays are [age, series], as in `Triangle`, and those of the past [hindcast, age, series].

    The last hindcast is the nowcast itself.
    """

    now: int
    latest: Floats  # the present counts, further back than the longest delay
    at_max_delay: Floats  # the same, without what came after that
    past_counts: Floats
    past_shares: Floats
    usual_shares: Floats  # had each series published in every period
    silent_for: Ints  # [series]
    levels: Floats
    to_come: Expected
    # What each hindcast expected to have come by now, and how much more did. 0 where unknown.
    past: Expected
    errors: Floats
    weights: Floats  # [hindcast]

    @property
    def shares(self) -> Floats:
        return np.asarray(self.past_shares[-1])

    @property
    def max_delay(self) -> int:
        return len(self.levels) - 1

    def quantiles(self, add: Callable[[Floats], Floats], levels: tuple[float, ...]) -> Floats:
        """Of the sums that `add` makes over the last two axes of an array, with `levels` last.

        It is given arrays of any number of ages, and must take those that they lack as zero.
        Unknown counts are left out.
        """
        scale = scale_of(self.past.added(add), add(self.errors), self.weights)
        reported = add(np.nan_to_num(self.at_max_delay))
        return quantiles_of(reported, self.to_come.added(add), scale, levels)


def fit(revisions: Revisions, now: int, max_delay: int, country: str | None = None) -> Fit:
    """From what was reported up to the period `now`. The country is by default the time zone's."""
    calendar, (_, streams, locations) = revisions.latest.calendar, revisions.latest.values.shape
    pace, ages = PACES[calendar.cadence], np.arange(max_delay + 1)
    if (size := pace.rows * len(ages) * streams * locations) > MOST_CELLS:
        raise TooLargeError(
            f"A nowcast of {streams * locations:,} series over a delay of "
            f"{calendar.span(max_delay)} needs {size:,} counts, and the limit is {MOST_CELLS:,}. "
            "Take a shorter delay, or fewer streams or locations."
        )
    triangle = triangle_of(revisions, now, max_delay, pace.rows)
    slots = _slots(calendar, np.arange(triangle.first, now + max_delay + 1), country)
    silent = gaps.silences(triangle.known, 2 * pace.half_life)
    # A hindcast needs a cycle of reports to learn from.
    watched = now - int(revisions.reported_in[0]) - max(pace.cycle, 2)
    rows = range(pace.rows - 1 - min(max(watched, 0), pace.hindcasts), pace.rows)
    hazards = hazards_by_row(
        gaps.without_gaps(triangle.known, silent, pace.cycle),
        slots[max_delay : max_delay + pace.rows],
        streams,
        pace,
        rows.start,
    )
    silent_for = np.argmin(np.vstack([silent[::-1], np.zeros_like(silent[:1])]), axis=0)
    shares, errors, *past = np.zeros((5, len(rows), *triangle.known.shape[1:]))
    for index, (row, learned) in enumerate(zip(rows, hazards, strict=True)):
        own = row + max_delay - ages  # each count's place among the periods
        ahead, since = slots[own[:, None] + ages[1:]], rows[-1] - row
        usual, falls = learned.shares(ahead, np.full_like(ages, max_delay))
        shares[index] = _as_last_published(usual, shares[index - 1], silent[row] & (index > 0))
        levels, variances = _levels(triangle, row, shares[index], slots, pace.cycle)
        of_present, falls_by_now = learned.shares(ahead, ages + since)
        by_now = _expected(levels, variances, usual / of_present - shares[index], falls_by_now)
        error = triangle.at_max_delay[own] - triangle.known[row] - by_now.net
        judged = ~np.isnan(error) & (since > silent_for)
        for kept, found in zip((errors, *past), (error, *vars(by_now).values()), strict=True):
            kept[index] = np.where(judged, found, 0)
    is_known = ~np.isnan(triangle.latest[::-1][ages])
    return Fit(
        now,
        latest=triangle.latest[::-1],
        at_max_delay=triangle.at_max_delay[::-1],
        past_counts=triangle.known[rows.start :].copy(),
        past_shares=shares,
        usual_shares=usual,
        silent_for=silent_for,
        levels=levels * is_known,
        to_come=_expected(levels * is_known, variances * is_known, 1 - shares[-1], falls),
        past=Expected(*past),
        errors=errors,
        weights=0.5 ** (np.arange(len(rows))[::-1] / (2 * pace.half_life)),
    )


def _expected(levels: Floats, variances: Floats, net: Floats, falls: Floats) -> Expected:
    """`net` and `falls` are shares of the level."""
    return Expected(levels * net, levels * falls, variances * net**2)


def _as_last_published(usual: Floats, row_before: Floats, silent: Bools) -> Floats:
    """A series that published nothing has the shares that it had a period ago."""
    return np.where(silent, np.vstack([np.zeros_like(usual[:1]), row_before[:-1]]), usual)


def _levels(
    triangle: Triangle, row: int, shares: Floats, slots: Ints, cycle: int
) -> tuple[Floats, Floats]:
    ages = np.arange(max(len(shares), level.CYCLES * cycle))
    own = row + triangle.max_delay - ages
    counts = triangle.at_max_delay[own]
    counts[: len(shares)] = triangle.known[row]
    return level.levels(counts, shares, slots[own], cycle)


def _slots(calendar: Calendar, periods: Ints, country: str | None) -> Ints:
    """The hour of the day or the weekday. A holiday is a Sunday, and the next workday a Monday."""
    slots = calendar.slots(periods) % PACES[calendar.cadence].cycle
    if calendar.cadence != "day":
        return slots
    if (country := country or country_of_zone(calendar.timezone)) == NO_COUNTRY:
        return slots
    first, last = (calendar.start(int(period)).year for period in periods[[0, -1]])
    holidays = [day for year in range(first, last + 1) for day in public_holidays(country, year)]
    follows_one = np.isin(periods - 1, holidays) & (slots < _SATURDAY)
    return np.select([np.isin(periods, holidays), follows_one], [_SUNDAY, _MONDAY], slots)
