"""Lays a weekly line out by season, and learns thresholds from the earlier ones."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.periods import Calendar
from forewarn.trends import mem
from forewarn.trends.lines import Line

WEEKS, USUAL_FIRST_WEEK = 53, 40
_FEWEST_WEEKS = 48  # that a season must have, to teach the thresholds


@dataclass(frozen=True, eq=False)
class Season:
    year: int  # in which it begins
    first_week: int
    values: Floats  # by `weeks_from(first_week)`. NaN in week 53 of a year that has none
    is_whole: Floats  # likewise: 1 or 0, and NaN outside the line

    @property
    def name(self) -> str:
        return str(self.year) if self.first_week == 1 else f"{self.year}/{(self.year + 1) % 100:02}"


@dataclass(frozen=True, eq=False)
class Seasons:
    every: list[Season]  # that has a finished week, the earliest first
    usable: list[Season]  # the earlier ones that have enough weeks
    taught: list[Season]  # those of them that the thresholds come from
    limits: dict[str, float] | None  # by `mem.LEVELS`. None if there are too few

    @classmethod
    def of(
        cls, line: Line, measure: str, first_week: int, without: Collection[int] = ()
    ) -> "Seasons":
        """`without` are the years in which the seasons to leave out begin."""
        values = np.where(line.unfinished, np.nan, getattr(line, measure))
        every = [s for s in seasons_of(line, values, first_week) if not np.isnan(s.values).all()]
        usable = [s for s in every[:-1] if np.isfinite(s.values).sum() >= _FEWEST_WEEKS]
        taught = [season for season in usable if season.year not in without][-mem.MOST_SEASONS :]
        return cls(every, usable, taught, mem.thresholds(list(map(_without_gaps, taught))))

    @property
    def too_few(self) -> str:
        """Why there are no thresholds."""
        return (
            f"Thresholds need {mem.FEWEST_SEASONS} whole earlier seasons that each begin before "
            f"their epidemic, and there are {len(self.taught)} whole ones."
        )


def year_and_week(calendar: Calendar, period: int) -> tuple[int, int]:
    """A week has the year and number of its fourth day, in ISO as in MMWR."""
    middle = calendar.start(period).date() + timedelta(days=3)
    return middle.year, (middle.timetuple().tm_yday - 1) // 7 + 1


def weeks_from(first_week: int) -> list[int]:
    return [*range(first_week, WEEKS + 1), *range(1, first_week)]


def seasons_of(line: Line, values: Floats, first_week: int) -> list[Season]:
    """The earliest first."""
    place, found = weeks_from(first_week).index, dict[int, Season]()
    for period, value, is_whole in zip(line.periods, values, line.is_whole, strict=True):
        year, week = year_and_week(line.calendar, period)
        year -= week < first_week
        if year not in found:
            found[year] = Season(year, first_week, *np.full((2, WEEKS), np.nan))
        found[year].values[place(week)], found[year].is_whole[place(week)] = value, is_whole
    return list(found.values())


def _without_gaps(season: Season) -> Floats:
    """A missing week lies on the line between its neighbours."""
    values = season.values[~np.isnan(season.is_whole)]
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))
