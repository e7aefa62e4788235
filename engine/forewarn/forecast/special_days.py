"""Public holidays and the dates that an officer lists."""

from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.holidays import NO_COUNTRY, country_of_zone, public_holidays
from forewarn.data.periods import Calendar, day_number
from forewarn.monitor import Monitor

# A day is beside a holiday if it touches one, or lies between two that are a week apart or less.
ORDINARY, BESIDE_A_HOLIDAY, HOLIDAY, LISTED = range(4)


class SpecialDays:
    def __init__(self, calendar: Calendar, country: str, dates: tuple[date, ...]) -> None:
        self._calendar, self.country = calendar, country
        self._listed = frozenset(map(day_number, dates))

    @classmethod
    def of(cls, monitor: Monitor, calendar: Calendar) -> "SpecialDays":
        """Without a country, the forecast "auto" takes the time zone's."""
        inferred = monitor.country is None and monitor.forecast == "auto"
        country = country_of_zone(calendar.timezone) if inferred else monitor.country
        return cls(calendar, country or NO_COUNTRY, monitor.special_dates)

    def kinds(self, periods: range) -> Ints:
        """A week counts as listed if any of its days is, and as beside a holiday if it has two."""
        if self.country == NO_COUNTRY and not self._listed:
            return np.zeros(len(periods), dtype=np.int64)
        days = self._calendar.local_days(np.arange(periods.start, periods.stop))
        if self._calendar.cadence == "week":
            weeks = np.array([[self._kind(day + n) for n in range(7)] for day in days.tolist()])
            broken = (weeks == HOLIDAY).sum(axis=1) > 1
            return np.where((weeks == LISTED).any(axis=1), LISTED, broken * BESIDE_A_HOLIDAY)
        kinds = [self._kind(day) for day in range(days[0], days[-1] + 1)]
        return np.take(np.array(kinds, dtype=np.int64), days - int(days[0]))

    def _kind(self, day: int) -> int:
        if day in self._listed:
            return LISTED
        if self.country == NO_COUNTRY:
            return ORDINARY
        return _around(self.country, 1970 + int(day // 365.25)).get(day, ORDINARY)


@lru_cache(maxsize=256)
def _around(code: str, year: int) -> dict[int, int]:
    """The kind of each special day of a year and its two neighbours, by days since 1970."""
    days = sorted(day for each in (year - 1, year, year + 1) for day in public_holidays(code, each))
    beside = {day + step for day in days for step in (-1, 1)}
    beside.update(*(range(one, other) for one, other in pairwise(days) if other - one <= 7))
    return dict.fromkeys(beside, BESIDE_A_HOLIDAY) | dict.fromkeys(days, HOLIDAY)
