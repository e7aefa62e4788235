"""Public holidays and the dates that an officer lists."""

import re
from collections import Counter
from datetime import date
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from forewarn.arrays import Ints
from forewarn.periods import Calendar, day_number

if TYPE_CHECKING:
    from forewarn.monitor import Monitor

NO_COUNTRY = "none"
# A day is beside a holiday if it touches one, or lies between two that are a week apart or less.
ORDINARY, BESIDE_A_HOLIDAY, HOLIDAY, LISTED = range(4)


class SpecialDays:
    def __init__(self, calendar: Calendar, country: str, dates: tuple[date, ...]) -> None:
        self._calendar, self.country = calendar, country
        self._listed = frozenset(map(day_number, dates))

    @classmethod
    def of(cls, monitor: "Monitor", calendar: Calendar) -> "SpecialDays":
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


def checked_country(code: str) -> str:
    """An ISO 3166 code such as "NZ" or "AU-VIC", in capitals; or a ValueError."""
    if code.lower() == NO_COUNTRY:
        return NO_COUNTRY
    country, _, region = code.upper().partition("-")
    if (regions := _regions(country)) is None:
        raise ValueError('it should be a country\'s code, such as "NZ" or "AU-VIC", or "none"')
    spelt = {name.upper(): name for name in regions}
    if region and region not in spelt:
        raise ValueError(f"the regions of {country} are: {', '.join(regions) or 'none'}")
    return f"{country}-{spelt[region]}" if region else country


@cache
def country_of_zone(timezone: str) -> str:
    """With the region, if the zone is named after one or described as one."""
    for line in files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8").splitlines():
        country, *rest = line.split("\t")
        if rest[1:2] != [timezone] or country.startswith("#") or _regions(country) is None:
            continue
        import holidays

        names = holidays.country_holidays(country).subdivisions_aliases
        city = timezone.rpartition("/")[2].replace("_", " ")
        for name in (*(re.sub(r" \(.*", "", comment) for comment in rest[2:]), city):
            if name in names:
                return f"{country}-{names[name]}"
        return country
    return NO_COUNTRY


@cache
def _regions(country: str) -> tuple[str, ...] | None:
    import holidays

    if not re.fullmatch("[A-Z]{2}", country):
        return None
    try:
        return tuple(holidays.country_holidays(country).subdivisions)
    except NotImplementedError:
        return None


@lru_cache(maxsize=256)
def _holidays(code: str, year: int) -> frozenset[int]:
    """Without a region: the nation's, and those that at least half of its regions keep."""
    import holidays

    country, _, region = code.partition("-")
    days = set(holidays.country_holidays(country, subdiv=region or None, years=year))
    if not region and (regions := _regions(country)):
        kept = Counter(
            day for r in regions for day in holidays.country_holidays(country, subdiv=r, years=year)
        )
        days |= {day for day, times in kept.items() if 2 * times >= len(regions)}
    return frozenset(map(day_number, days))


@lru_cache(maxsize=256)
def _around(code: str, year: int) -> dict[int, int]:
    """The kind of each special day of a year and its two neighbours, by days since 1970."""
    days = sorted(day for each in (year - 1, year, year + 1) for day in _holidays(code, each))
    beside = {day + step for day in days for step in (-1, 1)}
    beside.update(*(range(one, other) for one, other in pairwise(days) if other - one <= 7))
    return dict.fromkeys(beside, BESIDE_A_HOLIDAY) | dict.fromkeys(days, HOLIDAY)
