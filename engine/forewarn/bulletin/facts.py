"""What a bulletin is written from. All of it is already masked, and cut to its areas."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import numpy as np

from forewarn.arrays import Floats
from forewarn.bulletin.document import Paper
from forewarn.data.geography import Locations
from forewarn.data.periods import Calendar
from forewarn.trends.direction import Direction, direction_of
from forewarn.trends.lines import Line
from forewarn.trends.measures import usual_measure
from forewarn.trends.seasons import Seasons


@dataclass(frozen=True, eq=False)
class Stream:
    name: str
    line: Line  # about a year, which ends with the bulletin's period
    seasons: Seasons | None = None  # None unless the periods are weeks
    has_thresholds: bool = False  # whether the officer has asked for them
    year_ago: float = np.nan  # in its measure, if that period is whole

    @property
    def title(self) -> str:
        """To begin a line with. A name such as hMPV is left as it is."""
        return self.name[:1].upper() + self.name[1:] if self.name.islower() else self.name

    @cached_property
    def measure(self) -> str:
        return usual_measure([self.line])

    @cached_property
    def values(self) -> Floats:
        return np.asarray(getattr(self.line, self.measure))

    @cached_property
    def direction(self) -> Direction:
        """One that rests on earlier periods holds only while this one is still arriving."""
        return direction_of(self.line) if self.has_count else Direction("unknown")

    @property
    def has_count(self) -> bool:
        return not np.isnan(self.line.least[-1])

    @property
    def is_above_usual(self) -> bool:
        return bool(self.line.least[-1] > self.line.usual[2, -1])

    @property
    def limits(self) -> dict[str, float] | None:
        return self.seasons.limits if self.seasons and self.has_thresholds else None


@dataclass(frozen=True)
class AlertFact:
    opened: int  # one of the dataset's own periods
    summary: str
    is_new: bool
    is_map_wide: bool
    is_extreme: bool
    state: str  # Open, Ended or Withdrawn
    verdict: str | None
    event_type: str | None
    streams: tuple[str, ...]
    locations: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Facts:
    department: str
    logo: bytes | None
    paper: Paper
    subject: str  # what the dataset is of
    areas: list[str]  # none if it is of the whole map
    commentary: str
    calendar: Calendar  # weeks, unless the counts are coarser
    period: int
    counts_calendar: Calendar
    absent_is_zero: bool
    streams: list[Stream]  # the most notable first
    locations: Locations
    mapped: Stream
    by_location: list[Line]  # its last few periods, in the order of `locations`
    alerts: list[AlertFact]
    unchecked: str | None  # why alerts may be lacking
    notices: list[str]
    notes: list[tuple[date, str]]
    masked_below: int
    dataset: str
    revision: int
    made_by: str
    made_at: datetime


def notability(stream: Stream) -> tuple[bool, bool, bool, bool, float]:
    """For sorting: rising, then above its usual range, then falling, and then by size."""
    way, size = stream.direction.way, float(np.nan_to_num(stream.line.most[-1]))
    return not stream.has_count, way != "rising", not stream.is_above_usual, way != "falling", -size
