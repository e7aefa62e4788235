"""Settles rows that share a location, time and stream."""

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import MISSING, SUPPRESSED
from forewarn.errors import Problem
from forewarn.files.counts.entries import Entries, Problems
from forewarn.files.ids import is_total
from forewarn.files.layout import Layout
from forewarn.files.options import ReadOptions
from forewarn.files.times.stamps import looks_like_time
from forewarn.phrases import counted, quoted

_MOST_STRATA_COLUMNS = 50


def one_for_each_key(
    keys: Ints,
    values: Floats,
    entries: Entries,
    layout: Layout,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Ints, Floats]:
    """An entry for each key, in the keys' order, and its value."""
    order = np.argsort(keys, kind="stable")
    starts = run_starts(keys[order])
    if len(starts) == len(order):
        return order, values[order]
    repeats = counted(len(order) - len(starts), "count")
    if options.duplicates == "sum":
        order = _totals_before_parts(order, keys, entries, layout, notes)
        starts = run_starts(keys[order])
        return order[starts], run_sums(values[order], starts)
    sizes = np.diff(starts, append=len(order))
    if options.duplicates == "last":
        notes.append(f"{repeats} gave way to a later one for the same location, time and stream.")
    else:
        earliest = np.empty_like(order)
        earliest[order] = np.repeat(order[starts], sizes)
        problems = Problems(entries)
        problems.add(values != values[earliest], lambda e: _clash(entries, layout, e, earliest[e]))
        problems.refuse_if_any()
        _refuse_equal_strata(entries, layout, earliest)
        notes.append(
            f"{repeats} repeated an earlier one exactly, and counted once. "
            "To add them instead, give --duplicates sum."
        )
    kept = order[starts + sizes - 1]
    return kept, values[kept]


def _refuse_equal_strata(entries: Entries, layout: Layout, earliest: Ints) -> None:
    """Two age groups, or two patients, may have the same count without being the same row."""

    def may_tell_groups_apart(index: int) -> bool:
        if layout.named("trait", [index]) or layout.named("person", [index]):
            return True
        is_stamp = all(map(looks_like_time, layout.sample(index)))
        return not (is_stamp or layout.is_numeric(index) or layout.named("remark", [index]))

    for index in filter(may_tell_groups_apart, layout.unused[:_MOST_STRATA_COLUMNS]):
        column = entries.beside(index)
        _, kinds = np.unique([text.casefold() for text in column.texts], return_inverse=True)
        differs = kinds[column.codes] != kinds[column.codes[earliest]]
        if differs.any():
            entry = int(differs.argmax())
            cause = (
                f"{quoted(entries.location.at(entry))} at {quoted(entries.time.at(entry))} is also "
                f"on {entries.where(int(earliest[entry]))}, with the same count but another "
                f"{quoted(layout.label(index))}. Give --duplicates sum or last, or --where."
            )
            raise entries.table.refusal([Problem(cause, entries.line(entry))])


def _totals_before_parts(
    order: Ints, keys: Ints, entries: Entries, layout: Layout, notes: list[str]
) -> Ints:
    """Where a key has a row such as "All ages", drop the rows that it already includes."""
    for index in layout.unused[:_MOST_STRATA_COLUMNS]:
        column = entries.beside(index)
        totals, starts = column.where(is_total)[order], run_starts(keys[order])
        sizes = np.diff(starts, append=len(order))
        parts = np.repeat(np.logical_or.reduceat(totals, starts), sizes) & ~totals
        if parts.any():
            notes.append(
                f"column {quoted(layout.label(index))} has totals, such as "
                f"{quoted(column.at(order[totals][0]))}: they were used in place of their parts."
            )
            order = order[~parts]
    return order


def _clash(entries: Entries, layout: Layout, entry: int, earlier: int) -> str:
    cause = (
        f"{quoted(entries.location.at(entry))} at {quoted(entries.time.at(entry))} has the count "
        f"{quoted(entries.count.at(entry))}, but {quoted(entries.count.at(earlier))} on "
        f"{entries.where(earlier)}. Give --duplicates sum or last"
    )
    for index in layout.unused[:_MOST_STRATA_COLUMNS]:
        column, name = entries.table.column(index), entries.table.names[index]
        if name and column.at(entries.rows[entry]) != column.at(entries.rows[earlier]):
            return f"{cause}; or, as {quoted(name)} differs, --where or --column stream=NAME."
    return f"{cause}."


def run_starts(ordered: Ints) -> Ints:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.diff(ordered, prepend=-1))


def run_sums(values: Floats, starts: Ints) -> Floats:
    """A sum with an unknown part is unknown."""
    sums = np.add.reduceat(values, starts)
    for code in (SUPPRESSED, MISSING):
        sums[np.logical_or.reduceat(values == code, starts)] = code
    return sums
