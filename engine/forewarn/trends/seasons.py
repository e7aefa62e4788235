"""Lays a weekly line out by season."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from forewarn.arrays import Floats
from forewarn.trends.lines import Line

WEEKS = 53


@dataclass(frozen=True, eq=False)
class Season:
    year: int  # in which it begins
    first_week: int
    values: Floats  # by `weeks_from(first_week)`. NaN in week 53 of a year that has none
    is_whole: Floats  # likewise: 1 or 0, and NaN outside the line

    @property
    def name(self) -> str:
        return str(self.year) if self.first_week == 1 else f"{self.year}/{(self.year + 1) % 100:02}"


def weeks_from(first_week: int) -> list[int]:
    return [*range(first_week, WEEKS + 1), *range(1, first_week)]


def seasons_of(line: Line, values: Floats, first_week: int) -> list[Season]:
    """The earliest first. A week has the year and number of its fourth day, in ISO as in MMWR."""
    place, found = weeks_from(first_week).index, dict[int, Season]()
    for period, value, is_whole in zip(line.periods, values, line.is_whole, strict=True):
        middle = line.calendar.start(period).date() + timedelta(days=3)
        week = (middle.timetuple().tm_yday - 1) // 7 + 1
        year = middle.year - (week < first_week)
        if year not in found:
            found[year] = Season(year, first_week, *np.full((2, WEEKS), np.nan))
        found[year].values[place(week)], found[year].is_whole[place(week)] = value, is_whole
    return list(found.values())
