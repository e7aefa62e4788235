"""Counts as arrays: `Reports` is what a feed said, and `Panel` is what the statistics use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats
from forewarn.data.copies import altered
from forewarn.data.frames import long_frame
from forewarn.data.periods import Calendar, Unit
from forewarn.data.series import (
    EVERY_STRATUM,
    UNKNOWN_STRATUM,
    Series,
    denominator_of,
    is_stream,
    strata_of,
    sums_among,
)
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
    # The streams' strata and denominators, under their keys, and on axes of their own too.
    parts: "Panel | None" = None

    @property
    def denominators(self) -> Floats | None:
        """Shaped like `values`, and NaN where there is none. None if no stream has any."""
        keys = list(map(denominator_of, self.streams))
        if self.parts is None or places_of(self.parts.streams).keys().isdisjoint(keys):
            return None
        return self._from_parts(keys)

    @property
    def strata(self) -> list[str]:
        """The keys of its streams' strata."""
        return strata_of(self.streams, self.parts.streams) if self.parts else []

    def with_strata(self) -> "Panel":
        """With each stratum as a further stream, after the others."""
        return self.of_streams(list(dict.fromkeys([*self.streams, *self.strata])))

    def is_suppressed(self) -> Bools:
        """Shaped like `values`."""
        if self.suppressed is None:
            return np.zeros(self.values.shape, dtype=bool)
        cells = self.suppressed.between(self.first, self.last).at_locations(self.locations)
        return np.asarray(cells.of_series(self.streams).values == 1)

    def between(self, first: int, last: int) -> "Panel":
        """Periods `first` to `last` inclusive; those outside this panel are unknown."""
        if self.first <= first and last <= self.last:
            rows = self.values[first - self.first : last - self.first + 1]
            return altered(self, first=first, values=rows)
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
        return altered(self, locations=tuple(ids), values=values)

    def of_streams(self, names: Sequence[str]) -> "Panel":
        if tuple(names) == self.streams:
            return self
        check_streams(list(filter(is_stream, names)), list(filter(is_stream, self.streams)))
        return self.of_series(names)

    def of_series(self, keys: Sequence[str]) -> "Panel":
        """These streams and strata in this order; one that the panel lacks is unknown."""
        if tuple(keys) == self.streams:
            return self
        values, own = _reordered(self.values, self.streams, keys, axis=1, fill=np.nan), self.streams
        if self.parts and (others := [at for at, key in enumerate(keys) if key not in own]):
            values[:, others] = self._from_parts([keys[at] for at in others])
        return replace(self, streams=tuple(keys), values=values)

    def _from_parts(self, keys: Sequence[str]) -> Floats:
        assert self.parts is not None
        parts = self.parts.between(self.first, self.last).of_series(keys)
        return parts.at_locations(self.locations).values

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell: location, time, stream, count (NaN if unknown), any denominator."""
        if (denominators := self.denominators) is None:
            return self.frame_of(count=self.values)
        return self.frame_of(count=self.values, denominator=denominators)


@dataclass(frozen=True, eq=False)
class Reports(_Grid):
    """Cells as reported: a value of zero or more, or ABSENT, MISSING or SUPPRESSED.

    Its `streams` are the keys of all its series: strata and denominators too.
    """

    @property
    def has_parts(self) -> bool:
        return not all(map(is_stream, self.streams))

    def totals(self) -> "Reports":
        """Without strata and denominators."""
        return self.of_series(list(filter(is_stream, self.streams))) if self.has_parts else self

    def of_series(self, keys: Sequence[str]) -> "Reports":
        """These in this order; one that was never reported is absent."""
        values = _reordered(self.values, self.streams, keys, axis=1, fill=ABSENT)
        return replace(self, streams=tuple(keys), values=values)

    def at_locations(self, ids: Sequence[str]) -> "Reports":
        """These locations in this order; one that never reported is absent."""
        values = _reordered(self.values, self.locations, ids, axis=2, fill=ABSENT)
        return replace(self, locations=tuple(ids), values=values)

    def settled(
        self, kind: Kind, complete_through: int | None = None, reported: Bools | None = None
    ) -> "Reports":
        """Give each absent cell its meaning.

        It is missing, except in `cases` data, where it is zero if its period is complete and
        any location gave a count for that period. Even there a denominator is missing, and so are
        the strata of a count that came without any. `reported` gives those periods, if this is only
        some of the streams.
        """
        absent = self.values == ABSENT
        values = np.where(absent, float(MISSING), self.values)
        if kind == "cases":
            if reported is None:
                reported = ((self.values >= 0) | (self.values == SUPPRESSED)).any(axis=(1, 2))
            if complete_through is not None:
                reported = reported & (np.array(self.periods) <= complete_through)
            values[absent & reported[:, None, None]] = 0
            for total, strata in sums_among(self.streams).items():
                unsplit = absent[:, strata].all(axis=1) & (values[:, total] != 0)
                values[:, strata] = np.where(unsplit[:, None], MISSING, values[:, strata])
        if denominators := [at for at, k in enumerate(self.streams) if Series.of(k).is_denominator]:
            given = values[:, denominators]
            values[:, denominators] = np.where(given > 0, given, MISSING)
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
        suppressed = Panel(*axes, small.astype(np.float16)) if small.any() else None
        whole = Panel(*axes, values, suppressed)
        if not self.has_parts:
            return whole
        parts = whole.of_series([key for key in self.streams if not is_stream(key)])
        return replace(whole.of_series(list(filter(is_stream, self.streams))), parts=parts)

    def added_up(self, groups: Mapping[str, Sequence[str]]) -> "Reports":
        """A location for each group of them. Give settled reports."""
        sums = [sum_of_parts(self.at_locations(ids).values, axis=2) for ids in groups.values()]
        values = np.stack(sums, axis=2) if sums else self.values[..., :0]
        return replace(self, locations=tuple(groups), values=values.astype(float))

    def by_stratum(self) -> "tuple[Reports, Reports | None]":
        """Counts that add up to each stream's total, and their denominators if there are any.

        What a total holds beyond its strata is of the unknown one. Where the strata cannot add
        up to it, it is given as well, as the stratum "All".
        """
        counts = [key for key in self.streams if not Series.of(key).is_denominator]
        streams = {Series.of(key).stream for key in strata_of(counts, counts)}
        keys = list(dict.fromkeys([*counts, *(Series(s, UNKNOWN_STRATUM).key for s in streams)]))
        split = self.of_series(keys)
        for total, strata in sums_among(keys).items():
            whole, parts = split.values[:, total], split.values[:, strata]
            unknown = split.values[:, keys.index(Series(keys[total], UNKNOWN_STRATUM).key)]
            sums = sum_of_parts(parts, axis=1)
            rest = np.where((sums >= 0) & (whole > sums), whole - sums, 0)
            unknown[rest > 0] = (np.maximum(unknown, 0) + rest)[rest > 0]
            whole[(whole == sums) | (rest > 0)] = ABSENT
        among = self.of_series(list(map(denominator_of, keys)))
        return split, among if len(counts) < len(self.streams) else None

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell that is not absent: location, time, stream, count and status.

        Any `stratum` and `denominator` follow, as `by_stratum` gives them.
        """
        counts, among = self.by_stratum() if self.has_parts else (self, None)
        frame = counts.frame_of(count=counts.values, **({"among": among.values} if among else {}))
        frame = frame[frame["count"] != ABSENT].reset_index(drop=True)
        status = frame["count"].clip(upper=0).map(_STATUSES)
        frame = frame.assign(count=frame["count"].where(frame["count"] >= 0), status=status)
        if counts.has_parts:
            series = {key: Series.of(key) for key in counts.streams}
            strata = {key: each.stratum or EVERY_STRATUM for key, each in series.items()}
            frame["stratum"] = frame["stream"].map(strata)
            frame["stream"] = frame["stream"].map({key: s.stream for key, s in series.items()})
        if among:
            frame["denominator"] = frame.pop("among").where(lambda values: values > 0)
        return frame


def sum_of_parts(parts: NDArray[Any], axis: int) -> NDArray[Any]:
    """Of cells as reported. It is absent if all of them are, and unknown if any of them is."""
    sums = np.where((parts == ABSENT).all(axis), ABSENT, np.maximum(parts, 0).sum(axis))
    for code in (SUPPRESSED, MISSING):
        sums = np.where((parts == code).any(axis), code, sums)
    return sums


def check_streams(wanted: Sequence[str], known: Sequence[str]) -> None:
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f'There is no stream "{unknown[0]}". The streams are: {", ".join(known)}.')


def _reordered(
    values: Floats, have: Sequence[str], want: Sequence[str], *, axis: int, fill: float
) -> Floats:
    place = places_of(tuple(have))
    sources = [place.get(name, -1) for name in want]
    shape = list(values.shape)
    shape[axis] = len(want)
    if not have:
        return np.full(shape, float(fill))
    result = values.take(np.array(sources, dtype=np.int64), axis=axis)
    if -1 in sources:
        np.moveaxis(result, axis, 0)[np.less(sources, 0)] = fill
    return result


@lru_cache(maxsize=16)
def places_of(names: tuple[str, ...]) -> Mapping[str, int]:
    """Where each name comes."""
    return {name: index for index, name in enumerate(names)}
