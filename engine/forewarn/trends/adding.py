"""Adds one stream's cells up over groups of locations."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.geography import Locations
from forewarn.data.panel import ABSENT, LARGEST_COUNT, MISSING, Kind, Reports
from forewarn.data.periods import Calendar
from forewarn.data.series import Series, denominator_of, parts_of
from forewarn.forecast.faults import HANDFUL
from forewarn.trends.lines import Line

Groups = Mapping[str | None, Ints]  # by name, where its locations come. None is all of them
Cells = NDArray[Any]  # counts, or the codes of `Reports`
# From a series' key, its cells and a group's locations: [baseline, lower, upper, low, high].
Expecting = Callable[[str, Cells, Ints], Floats]


def needed_for(stream: str, keys: Sequence[str], known: Sequence[str]) -> tuple[str, ...]:
    """The series to load for these of a stream's: its total first."""
    parts = parts_of([stream], known)
    if list(keys) == [stream]:
        parts = [key for key in parts if key == denominator_of(stream)]
    return (stream, *parts)


@dataclass(frozen=True, eq=False)
class Adder:
    calendar: Calendar
    first: int
    kind: Kind
    locations: Locations
    groups: Groups
    # By period: it is complete, and some stream has a count in it. Asked only if a cell is absent.
    reported: Callable[[], Bools]
    unfinished: Bools  # by period
    hidden_below: int = 0  # counts from 1 up to this give only a range
    expecting: Expecting | None = None

    def lines(self, loaded: tuple[str, ...], cells: Cells, keys: Sequence[str]) -> Iterator[Line]:
        """`cells` are [period, series, location], of the series `loaded`. See `needed_for`."""
        is_due = np.ones(len(self.locations), dtype=bool)
        if cells.min() < 0:
            totals = cells[:, 0]
            # A location that gave nothing in the whole span is not one that has gone missing.
            is_due = ((totals != ABSENT) & (totals != MISSING)).any(axis=0)
            reports = Reports(self.calendar, self.first, loaded, self.locations.ids, cells)
            cells = reports.settled(self.kind, reported=self.reported()).values
            cells[_has_stopped(totals)] = MISSING
        for key in keys:
            of = denominator_of(key)
            among = cells[:, loaded.index(of)] if of in loaded else None
            yield from self._lines(key, cells[:, loaded.index(key)], among, is_due)

    def _lines(self, key: str, values: Cells, among: Cells | None, is_due: Bools) -> Iterator[Line]:
        series, is_whole = Series.of(key), values.min() >= 0
        is_known = np.broadcast_to(True, values.shape) if is_whole else values >= 0
        counts = values if is_whole else np.maximum(values, 0)
        least, most = self._bounds(counts)
        missing = np.zeros(least.shape, dtype=np.int64)
        if not is_whole:
            least, most = np.where(self._sums(is_known) > 0, [least, most], np.nan)
            missing = self._sums(~is_known & is_due).astype(np.int64)
        unknown = np.full((5, len(values)), np.nan)
        shares = None if among is None else self._shares(counts, among, is_known & (among > 0))
        people = self.locations.properties.get("population") if not series.stratum else None
        for at, (area, inside) in enumerate(self.groups.items()):
            expected = self.expecting(key, values, inside) if self.expecting else unknown
            numerator, denominator = unknown[:2] if shares is None else shares[:, at]
            population = 0 if people is None else people[inside[is_due[inside]]].sum()
            yield Line(
                *(self.calendar, self.first, series.stream, series.stratum, area),
                least=least[at],
                most=most[at],
                numerator=numerator,
                denominator=denominator,
                missing=missing[at],
                unfinished=self.unfinished | ~np.isnan(expected[3]),
                usual=expected[:3],
                nowcast=expected[3:],
                people=float(population) or np.nan,
            )

    def _bounds(self, counts: Cells) -> tuple[Floats, Floats]:
        if self.hidden_below < 2:
            return (total := self._sums(counts)), total
        is_hidden = self._hides(counts)
        shown, hidden = self._sums(counts * ~is_hidden), self._sums(is_hidden)
        return shown + hidden, shown + hidden * (self.hidden_below - 1)

    def _shares(self, counts: Cells, among: Cells, has_both: Bools) -> Floats:
        """[numerator or denominator, group, period]. A sum that holds a hidden count is unknown."""
        sums = np.stack([self._sums(cells * has_both) for cells in (counts, among)])
        sums[1, sums[1] == 0] = np.nan
        if self.hidden_below > 1:
            for total, cells in zip(sums, (counts, among), strict=True):
                is_hidden = self._sums(self._hides(cells) & has_both) > 0
                # With a numerator, it would read as a period that has no denominator.
                total[is_hidden] = sums[0, is_hidden] = np.nan
        return sums

    def _hides(self, counts: Cells) -> Bools:
        return (counts > 0) & (counts < self.hidden_below)

    def _sums(self, cells: Cells) -> Floats:
        """[period, location] to [group, period]."""
        members, starts = self._members
        by_group = np.take(cells, members, axis=1, mode="clip")
        # Widening each cell takes longer than adding it, so it is done only against overflow.
        fits = cells.dtype == np.int32 and int(cells.max()) * len(members) <= LARGEST_COUNT
        sums = np.add.reduceat(by_group, starts, axis=1, dtype=np.int32 if fits else None)
        return np.ascontiguousarray(sums.T, dtype=float)

    @cached_property
    def _members(self) -> tuple[Ints, Ints]:
        """The groups' locations end to end, and where each group starts."""
        sizes = np.array([len(inside) for inside in self.groups.values()])
        return np.concatenate(list(self.groups.values())), np.cumsum(sizes) - sizes


def _has_stopped(cells: Cells) -> Bools:
    """By period, whether a stream has no row where zero cases are not to be believed."""
    has_rows = np.asarray((cells != ABSENT).any(axis=1))
    if has_rows.all() or not has_rows.any():
        return ~has_rows
    is_common = np.median(np.maximum(cells[has_rows], 0).sum(axis=1)) >= HANDFUL
    return ~has_rows if is_common else np.zeros_like(has_rows)
