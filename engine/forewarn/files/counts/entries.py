"""Every shape of table as one list of entries: a location, a time, a stream and a count."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools
from forewarn.data.panel import DEFAULT_STREAM
from forewarn.errors import MOST_PROBLEMS_SHOWN, InputError, Problem
from forewarn.files import limits
from forewarn.files.ids import is_total
from forewarn.files.layout import Layout
from forewarn.files.numbers import is_blank
from forewarn.files.options import ReadOptions
from forewarn.files.table import Codes, Column, Table, tidy
from forewarn.files.times.columns import time_column
from forewarn.files.times.stamps import looks_like_time
from forewarn.phrases import counted, listed, quoted


@dataclass(frozen=True, eq=False)
class Entries:
    table: Table
    rows: Codes  # the table's row of each entry
    location: Column
    time: Column
    stream: Column
    count: Column

    def __len__(self) -> int:
        return len(self.rows)

    def line(self, entry: int) -> int:
        return self.table.lines[int(self.rows[entry])]

    def where(self, entry: int) -> str:
        return self.table.where(int(self.rows[entry]))

    def beside(self, index: int) -> Column:
        """Another column of the table, by entry."""
        column = self.table.column(index)
        return replace(column, codes=column.codes[self.rows])

    def without(self, unwanted: Bools) -> "Entries":
        if not unwanted.any():
            return self
        keep = ~unwanted
        columns = (self.location, self.time, self.stream, self.count)
        return Entries(self.table, self.rows[keep], *(column.take(keep) for column in columns))

    def describe(self, chosen: Bools) -> str:
        """For a note: how many rows, and where the first is."""
        rows = np.unique(self.rows[chosen])
        first = "" if len(rows) == 1 else "first on "
        return f"{counted(len(rows), 'row')} ({first}{self.table.where(int(rows[0]))})"


class Problems:
    """Gathers the faults of several checks, so that one message lists them all."""

    def __init__(self, entries: Entries) -> None:
        self._entries = entries
        self._found: dict[Problem, None] = {}
        self._unseen = 0

    def add(self, bad: Bools, cause: Callable[[int], str]) -> None:
        entries = np.flatnonzero(bad)
        # One for each row, since a wide row's bad time is the fault of all its entries.
        _, firsts = np.unique(self._entries.rows[entries], return_index=True)
        for entry in entries[firsts[:MOST_PROBLEMS_SHOWN]].tolist():
            sheet = self._entries.table.sheet_of(int(self._entries.rows[entry]), "in sheet {}, ")
            self._found[Problem(sheet + cause(entry), self._entries.line(entry))] = None
        self._unseen += max(0, len(firsts) - MOST_PROBLEMS_SHOWN)

    def add_texts(self, column: Column, causes: Mapping[int, str]) -> None:
        if causes:
            bad = np.zeros(len(column.texts), dtype=bool)
            bad[list(causes)] = True
            self.add(bad[column.codes], lambda entry: causes[int(column.codes[entry])])

    def add_headings(self, causes: Iterable[str]) -> None:
        """A wide table's bad heading is one fault, not one for each row."""
        self._found |= dict.fromkeys(Problem(f"in the header, {cause}") for cause in causes)

    def refuse_if_any(self) -> None:
        if self._found:
            problems = sorted(self._found, key=lambda problem: problem.line or 0)
            total = len(problems) + self._unseen
            raise self._entries.table.refusal(problems, total) from None


def entries_of(layout: Layout, options: ReadOptions, weeks: str | None) -> Entries:
    """The entries that the table mentions and the filters keep, without empty rows."""
    table, width = layout.table, max(len(layout.counts), 1)
    size = len(table) * width
    limits.check_limit(table.source, size, limits.MOST_CELLS, "counts")

    def down(column: Column) -> Column:
        return column if width == 1 else replace(column, codes=np.tile(column.codes, width))

    def of(role: str) -> Column:
        if role == layout.across:
            names = [table.names[index] for index in layout.counts]
            return Column(names, np.repeat(np.arange(width, dtype=np.int32), len(table)))
        if role == "time":
            return down(time_column(layout, options, weeks))
        if role == "location" and layout.one_place:
            return Column.constant(layout.one_place, size)
        if role == "location":
            return down(table.key(layout.location_columns))
        if role in layout.roles:
            return down(table.column(layout.roles[role]))
        return Column.constant(DEFAULT_STREAM, size)

    count = table.stacked(layout.counts) if layout.counts else Column.constant("1", size)
    rows = np.arange(len(table), dtype=np.int32)
    rows = rows if width == 1 else np.tile(rows, width)
    entries = Entries(table, rows, of("location"), of("time"), of("stream"), count)
    entries = entries.without(_empty(entries, layout))
    for index, wanted in layout.filters.items():
        entries = entries.without(~_matching(entries, layout, index, wanted))
    if layout.across and entries.count.unmentioned >= 0:
        entries = entries.without(entries.count.codes == entries.count.unmentioned)
    return entries


def without_asides(entries: Entries, layout: Layout, notes: list[str]) -> Entries:
    """Leave out the rows that are about no time: totals and footnotes. Note those of no place."""

    def drop(unwanted: Bools, why: str) -> Entries:
        if unwanted.any():
            notes.append(f"{entries.describe(unwanted)} left out: {why}.")
        return entries.without(unwanted)

    if not all(text[:1].isdigit() for text in entries.time.texts):
        entries = drop(entries.time.where(is_total), "a total over time")
        if "time" in layout.roles and (heading := entries.table.names[layout.roles["time"]]):
            entries = drop(entries.time.where(heading.__eq__), "the header again")
        has_count = ~entries.count.where(is_blank) if layout.counts else entries.time.where(bool)
        is_data = has_count | entries.time.where(lambda t: t[:1].isdigit() or looks_like_time(t))
        if is_data.any():
            entries = drop(entries.rows > entries.rows[is_data].max(), "text below the table")
    if not all(entries.location.texts):
        unplaced = ~entries.location.where(bool)
        if layout.counts:
            problems = Problems(entries)
            cause = "the location is empty. Fill it in on every row."
            problems.add(unplaced & ~entries.count.where(is_blank), lambda _: cause)
            problems.refuse_if_any()
        if unplaced.any():
            notes.append(f"{entries.describe(unplaced)} left out: no location.")
    return entries


def _empty(entries: Entries, layout: Layout) -> Bools:
    empty = np.ones(len(entries), dtype=bool)
    columns = {"time": entries.time, "location": entries.location}
    columns |= {"count": entries.count} if layout.counts else {}
    for role, column in columns.items():
        if role != layout.across:
            if all(column.texts):
                return np.zeros_like(empty)
            empty &= column.where(lambda text: not text)
    return empty


def _matching(entries: Entries, layout: Layout, index: int, wanted: str) -> Bools:
    column, folded = entries.beside(index), tidy(wanted).casefold()
    matching = column.where(lambda text: text.casefold() == folded)
    if len(entries) and not matching.any():
        # A line list's values may be about patients.
        values = f" It has {listed(sorted(set(column.texts)), 10)}." if layout.counts else ""
        raise InputError(
            f"{entries.table.source}: --where leaves no rows, since none has {quoted(wanted)} in "
            f"column {quoted(layout.label(index))}.{values}"
        )
    return matching
