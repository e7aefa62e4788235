"""Series and thresholds of counts that are in memory."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from forewarn.data.geography import Locations
from forewarn.data.panel import ABSENT, Kind, Reports, check_streams
from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.phrases import listed, quoted
from forewarn.trends import choosing, mem, writing
from forewarn.trends.adding import Adder, needed_for
from forewarn.trends.lines import Line, rolled_up
from forewarn.trends.measures import MEASURES, usual_measure
from forewarn.trends.seasons import WEEKS, Seasons, weeks_from

if TYPE_CHECKING:
    import pandas as pd

_BY = ("area", "stratum")


@dataclass(frozen=True, eq=False)
class Trends:
    lines: list[Line]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each stream, stratum, area and period."""
        import pandas as pd

        return pd.concat(map(writing.as_frame, self.lines), ignore_index=True)

    def to_csv(self) -> Iterator[str]:
        """With the columns of the service's."""
        return writing.as_csv(self.lines)


@dataclass(frozen=True, eq=False)
class Thresholds:
    rows: list[Json]  # one for each series. A threshold is None if there are too few seasons

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)


def trends(
    reports: Reports,
    kind: Kind,
    locations: Locations,
    calendar: Calendar,
    *,
    streams: Sequence[str],
    areas: Sequence[str],
    by: Sequence[str],
) -> Trends:
    """`reports` have the `locations`, in their order."""
    if unknown := [name for name in by if name not in _BY]:
        raise InputError(f"Series can be by {listed(_BY)}, but not by {quoted(unknown[0])}.")
    known = reports.totals().streams
    check_streams(streams, known)
    keys = {stream: [stream] for stream in streams or known}
    if "stratum" in by:
        keys = choosing.strata_by_stream(list(keys), reports.streams)
    groups = choosing.groups_of(locations, areas, each="area" in by)
    reported = np.asarray((reports.values != ABSENT).any(axis=(1, 2)))
    unfinished = np.zeros_like(reported)
    adder = Adder(
        reports.calendar, reports.first, kind, locations, groups, lambda: reported, unfinished
    )
    found: list[Line] = []
    for stream, own in keys.items():
        loaded = needed_for(stream, own, reports.streams)
        lines = adder.lines(loaded, reports.of_series(loaded).values, own)
        found += (rolled_up(line, calendar) for line in lines)
    return Trends(found)


def thresholds(
    weekly: Trends, measure: str | None, first_week: int, without: Collection[int]
) -> tuple[Thresholds, list[str]]:
    """With what the reader should be told."""
    if measure is not None and measure not in MEASURES:
        raise InputError(f"The measures are {listed(list(MEASURES))}, not {quoted(measure)}.")
    if not 1 <= first_week < WEEKS:
        raise InputError(f"A season's first week is from 1 to {WEEKS - 1}, not {first_week}.")
    rows, notes = [], []
    for line in weekly.lines:
        own = measure or usual_measure([line])
        seasons = Seasons.of(line, own, first_week, without)
        names = {name: getattr(line, name) for name in writing.NAMES}
        rows.append(names | {"measure": own} | _standing(seasons))
        if seasons.limits is None:
            why = seasons.too_few if seasons.every else f'It has no figures as "{own}".'
            notes.append(f"{', '.join(filter(None, names.values()))}: {why}")
    return Thresholds(rows), notes


def _standing(seasons: Seasons) -> Json:
    limits = seasons.limits or {}
    row: Json = {"seasons": len(seasons.taught)}
    row |= {name.lower().replace(" ", "_"): limits.get(name) for name in mem.LEVELS}
    if not seasons.every:
        return row | dict.fromkeys(("season", "week", "latest", "level"))
    present = seasons.every[-1]
    at = int(np.flatnonzero(np.isfinite(present.values))[-1])
    latest, week = float(present.values[at]), weeks_from(present.first_week)[at]
    level = mem.level_of(latest, limits) if limits else None
    return row | {"season": present.name, "week": week, "latest": latest, "level": level}
