"""One series, added up over some locations, at its own cadence or a coarser one."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.periods import Calendar, Unit, calendar_by
from forewarn.errors import InputError
from forewarn.phrases import listed, quoted
from forewarn.scan.scores.overdispersed.noise import of_a_sum

UNITS: tuple[Unit, ...] = ("hour", "day", "week", "month", "year")
_SUNDAY = 6


@dataclass(frozen=True, eq=False)
class Line:
    """Arrays are by period, from `first`. NaN is unknown."""

    calendar: Calendar
    first: int
    stream: str
    stratum: str | None
    area: str | None
    least: Floats  # of the count. It differs from `most` where the sum holds a hidden one
    most: Floats
    # The counts that have a denominator, and the sum of those denominators.
    numerator: Floats
    denominator: Floats
    missing: Ints  # how many of its counts are unknown
    unfinished: Bools  # more of it is still to come, or it is only a part of its period
    usual: Floats  # [baseline, lower, upper]
    nowcast: Floats  # [low, high], of the final count
    people: float = np.nan

    @property
    def periods(self) -> range:
        return range(self.first, self.first + len(self.least))

    @property
    def count(self) -> Floats:
        return np.where(self.least == self.most, self.least, np.nan)

    @property
    def percent(self) -> Floats:
        return 100 * self.numerator / np.where(self.denominator > 0, self.denominator, np.nan)

    @property
    def per_100_000(self) -> Floats:
        return 100_000 * self.count / self.people

    @property
    def is_whole(self) -> Bools:
        return np.asarray((self.missing == 0) & ~self.unfinished & ~np.isnan(self.least))

    @property
    def usual_of_whole_periods(self) -> Floats:
        """To draw. The baseline of a week's first days would look like a fall."""
        return np.where(self.unfinished & np.isnan(self.nowcast[0]), np.nan, self.usual)

    def to_join(self, measure: str) -> Floats:
        """What a drawn line may pass through. A sum that lacks more than usual would be a dip."""
        is_short = (self.missing > np.median(self.missing)) & (measure != "percent")
        return np.where(self.unfinished | is_short, np.nan, getattr(self, measure))

    def since(self, period: int) -> "Line":
        skipped = max(period - self.first, 0)
        arrays: dict[str, Any] = {
            k: v[..., skipped:] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, first=self.first + skipped, **arrays)


def coarser(calendar: Calendar, unit: Unit, weeks: str | None) -> Calendar:
    """Weeks start on Monday, or on Sunday if `weeks` is "mmwr". Weekly counts keep their own."""
    if unit not in UNITS:
        raise InputError(f"The cadences are {listed(UNITS)}, not {quoted(unit)}.")
    if UNITS.index(unit) < UNITS.index(calendar.unit):
        raise InputError(f"The counts are by {calendar.unit}, so they cannot be given by {unit}.")
    if unit == calendar.unit:
        return calendar
    return calendar_by(unit, calendar.timezone, _SUNDAY if weeks == "mmwr" else 0)


def rolled_up(line: Line, calendar: Calendar) -> Line:
    """A week belongs to the month and the year of its fourth day.

    A baseline is given only where every period has one. Its band adds as the scan's spread does.
    """
    if calendar == line.calendar:
        return line
    first, starts, is_part = _coarse_periods(line.calendar, line.periods, calendar)

    def added(values: Floats) -> Floats:
        return np.add.reduceat(values, starts, axis=-1)

    def known(values: Floats) -> Floats:
        if not (is_unknown := np.isnan(values)).any():
            return added(values)
        is_empty = np.logical_and.reduceat(is_unknown, starts)
        return np.where(is_empty, np.nan, added(np.where(is_unknown, 0, values)))

    usual, final = np.full((3, len(starts)), np.nan), np.full((2, len(starts)), np.nan)
    if not np.isnan(line.usual[0]).all():
        baseline, reach = added(line.usual[0]), np.abs(line.usual[1:] - line.usual[0])
        below, above = of_a_sum(added(reach), added(reach**2))
        usual = np.stack([baseline, np.maximum(baseline - below, 0), baseline + above])
    if (is_cast := ~np.isnan(line.nowcast[0])).any():
        final = added(np.where(is_cast, line.nowcast, [line.least, line.most]))
        final[:, ~np.logical_or.reduceat(is_cast, starts) | is_part] = np.nan
    is_hidden = np.logical_or.reduceat(
        np.isnan(line.numerator) & np.isnan(line.denominator), starts
    )
    return replace(
        line,
        calendar=calendar,
        first=first,
        least=known(line.least),
        most=known(line.most),
        # What a mask hides in one period is unknown in the whole one.
        numerator=added(line.numerator),
        denominator=np.where(is_hidden, np.nan, known(line.denominator)),
        missing=np.add.reduceat(line.missing, starts),
        unfinished=np.logical_or.reduceat(line.unfinished, starts) | is_part,
        usual=usual,
        nowcast=final,
    )


def holding(fine: Calendar, periods: Ints, coarse: Calendar) -> Ints:
    """The coarser period that each belongs to."""
    if fine == coarse:
        return periods
    return coarse.periods_of_days(fine.local_days(periods) + 3 * (fine.unit == "week"))


@lru_cache(maxsize=8)
def _coarse_periods(fine: Calendar, periods: range, coarse: Calendar) -> tuple[int, Ints, Bools]:
    """The first of them; where each starts among `periods`; and which reach beyond those."""
    around = holding(fine, np.arange(periods.start - 1, periods.stop + 1), coarse)
    inside = around[1:-1]
    starts = np.flatnonzero(np.diff(inside, prepend=inside[0] - 1))
    return int(inside[0]), starts, np.isin(inside[starts], around[[0, -1]])
