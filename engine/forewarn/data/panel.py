"""Counts as arrays: `Reports` is what a feed said, and `Panel` is what the statistics use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats
from forewarn.data.frames import long_frame
from forewarn.data.periods import Calendar, Unit
from forewarn.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["sensor", "cases"]

DEFAULT_STREAM = "count"
LARGEST_COUNT = 2**31 - 1
# Codes for a cell of `Reports` that holds no count. They are also stored: never renumber them.
ABSENT, MISSING, SUPPRESSED = -1, -2, -3
_STATUSES = {0: "observed", MISSING: "missing", SUPPRESSED: "suppressed"}


def default_kind(cadence: Unit) -> Kind:
    return "sensor" if cadence == "hour" else "cases"


@dataclass(frozen=True, eq=False)
class _Grid:
    calendar: Calendar
    first: int
    streams: tuple[str, ...]
    locations: tuple[str, ...]
    values: Floats  # [period, stream, location]; row 0 is period `first`

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    @property
    def periods(self) -> range:
        return range(self.first, self.last + 1)

    def frame_of(self, **columns: NDArray[Any]) -> "pd.DataFrame":
        """Location, time and stream, then a column for each array that is shaped like `values`."""
        return long_frame(self.calendar, self.periods, self.streams, self.locations, columns)


@dataclass(frozen=True, eq=False)
class Panel(_Grid):
    """Values by period, stream and location. NaN is unknown, and unknown is never zero."""

    # 1 where a count is unknown only because it was small. It keeps its own axes, so that
    # cutting or copying the counts need not touch it.
    suppressed: "Panel | None" = None

    def is_suppressed(self) -> Bools:
        """Shaped like `values`."""
        if self.suppressed is None:
            return np.zeros(self.values.shape, dtype=bool)
        cells = self.suppressed.between(self.first, self.last).at_locations(self.locations)
        return np.asarray(cells.of_streams(self.streams).values == 1)

    def between(self, first: int, last: int) -> "Panel":
        """Periods `first` to `last` inclusive; those outside this panel are unknown."""
        if self.first <= first and last <= self.last:
            rows = self.values[first - self.first : last - self.first + 1]
            return replace(self, first=first, values=rows)
        values = np.full((last - first + 1, *self.values.shape[1:]), np.nan)
        start, stop = max(first, self.first), min(last, self.last) + 1
        if start < stop:
            values[start - first : stop - first] = self.between(start, stop - 1).values
        return replace(self, first=first, values=values)

    def at_locations(self, ids: Sequence[str]) -> "Panel":
        """These locations in this order; one that the panel lacks is unknown."""
        if tuple(ids) == self.locations:
            return self
        values = _reordered(self.values, self.locations, ids, axis=2, fill=np.nan)
        return replace(self, locations=tuple(ids), values=values)

    def of_streams(self, names: Sequence[str]) -> "Panel":
        if tuple(names) == self.streams:
            return self
        check_streams(names, self.streams)
        values = _reordered(self.values, self.streams, names, axis=1, fill=np.nan)
        return replace(self, streams=tuple(names), values=values)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell: location, time, stream and count, which is NaN if unknown."""
        return self.frame_of(count=self.values)


@dataclass(frozen=True, eq=False)
class Reports(_Grid):
    """Cells as reported: a value of zero or more, or ABSENT, MISSING or SUPPRESSED."""

    def at_locations(self, ids: Sequence[str]) -> "Reports":
        """These locations in this order; one that never reported is absent."""
        values = _reordered(self.values, self.locations, ids, axis=2, fill=ABSENT)
        return replace(self, locations=tuple(ids), values=values)

    def settled(self, kind: Kind, complete_through: int | None = None) -> "Reports":
        """Give each absent cell its meaning.

        It is missing, except in `cases` data, where it is zero if its period is complete and
        any location gave a count for that period.
        """
        absent = self.values == ABSENT
        values = np.where(absent, float(MISSING), self.values)
        if kind == "cases":
            reported = ((self.values >= 0) | (self.values == SUPPRESSED)).any(axis=(1, 2))
            if complete_through is not None:
                reported &= np.array(self.periods) <= complete_through
            values[absent & reported[:, None, None]] = 0
        return replace(self, values=values)

    def to_panel(
        self, kind: Kind, complete_through: int | None = None, silent: Sequence[str] = ()
    ) -> Panel:
        """`silent` are further locations that gave no row, which for cases means zero."""
        if silent and kind == "cases":
            return self.at_locations((*self.locations, *silent)).to_panel(kind, complete_through)
        values = self.settled(kind, complete_through).values
        axes, small = (
            (self.calendar, self.first, self.streams, self.locations),
            values == SUPPRESSED,
        )
        values[values < 0] = np.nan
        return Panel(*axes, values, Panel(*axes, small.astype(np.float16)) if small.any() else None)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell that is not absent: location, time, stream, count and status."""
        frame = self.frame_of(count=self.values)
        frame = frame[frame["count"] != ABSENT].reset_index(drop=True)
        status = frame["count"].clip(upper=0).map(_STATUSES)
        return frame.assign(count=frame["count"].where(frame["count"] >= 0), status=status)


def check_streams(wanted: Sequence[str], known: Sequence[str]) -> None:
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f'There is no stream "{unknown[0]}". The streams are: {", ".join(known)}.')


def _reordered(
    values: Floats, have: Sequence[str], want: Sequence[str], *, axis: int, fill: float
) -> Floats:
    place = places_of(tuple(have))
    sources = np.array([place.get(name, -1) for name in want], dtype=np.int64)
    shape = list(values.shape)
    shape[axis] = len(want)
    if not have:
        return np.full(shape, float(fill))
    result = np.take(values, sources, axis=axis)
    np.moveaxis(result, axis, 0)[sources < 0] = fill
    return result


@lru_cache(maxsize=16)
def places_of(names: tuple[str, ...]) -> Mapping[str, int]:
    """Where each name comes."""
    return {name: index for index, name in enumerate(names)}
