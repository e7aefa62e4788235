"""One series, added up over some locations, at its own cadence or a coarser one."""

from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.periods import Calendar, Unit, calendar_by
from forewarn.errors import InputError
from forewarn.scan.scores.overdispersed.noise import of_a_sum

UNITS: tuple[Unit, ...] = ("hour", "day", "week", "month", "year")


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


def coarser(calendar: Calendar, unit: Unit, week_starts_on: int) -> Calendar:
    if UNITS.index(unit) < UNITS.index(calendar.unit):
        raise InputError(f"The counts are by {calendar.unit}, so they cannot be given by {unit}.")
    if unit == calendar.unit:
        return calendar
    return calendar_by(unit, calendar.timezone, week_starts_on)


def rolled_up(line: Line, calendar: Calendar) -> Line:
    """A week belongs to the month and the year of its fourth day.

    A baseline is given only where every period has one. Its band adds as the scan's spread does.
    """
    if calendar == line.calendar:
        return line
    around = np.arange(line.first - 1, line.periods.stop + 1)
    days = line.calendar.local_days(around) + 3 * (line.calendar.unit == "week")
    before, *inside, after = calendar.periods_of_days(days).tolist()
    starts = np.flatnonzero(np.diff(inside, prepend=inside[0] - 1))

    def added(values: Floats) -> Floats:
        return np.add.reduceat(values, starts, axis=-1)

    def known(values: Floats) -> Floats:
        return np.where(added(np.isfinite(values) * 1.0) > 0, added(np.nan_to_num(values)), np.nan)

    unfinished = np.logical_or.reduceat(line.unfinished, starts)
    unfinished[-1] |= after == inside[-1]
    unfinished[0] |= before == inside[0]
    baseline, reach = added(line.usual[0]), np.abs(line.usual[1:] - line.usual[0])
    below, above = of_a_sum(added(reach), added(reach**2))
    is_cast = ~np.isnan(line.nowcast[0])
    final = added(np.where(is_cast, line.nowcast, [line.least, line.most]))
    final[:, (added(is_cast * 1.0) == 0)] = np.nan
    final[:, -1] = np.nan if after == inside[-1] else final[:, -1]
    return replace(
        line,
        calendar=calendar,
        first=inside[0],
        least=known(line.least),
        most=known(line.most),
        # A hidden count leaves its period's numerator unknown, and so the whole one.
        numerator=added(np.where(line.denominator > 0, line.numerator, 0)),
        denominator=known(line.denominator),
        missing=np.add.reduceat(line.missing, starts),
        unfinished=unfinished,
        usual=np.stack([baseline, np.maximum(baseline - below, 0), baseline + above]),
        nowcast=final,
    )
