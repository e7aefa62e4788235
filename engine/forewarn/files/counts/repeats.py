"""Settles rows that share a location, time and stream."""

import re

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import MISSING, SUPPRESSED
from forewarn.errors import Problem
from forewarn.files.counts.clocks import repeats_somewhere
from forewarn.files.counts.entries import Entries, Problems
from forewarn.files.counts.namesakes import key_advice, larger_areas
from forewarn.files.counts.totals import find_total
from forewarn.files.doubts import Doubt, as_typed
from forewarn.files.ids import is_total
from forewarn.files.layout import Layout
from forewarn.files.options import ReadOptions
from forewarn.files.times.stamps import looks_like_time
from forewarn.phrases import counted, quoted

_MOST_STRATA_COLUMNS = 50
_MOST_GROUPS = 200
_MOST_AUTUMN_TIMES = 120
_EVERY_AGE = re.compile(
    r"(?:A|Y_?GE)?0+ ?(?:\+|- ?(?:99|1[0-9]{2})\+?)|tous [a\xe2]ges|todos|alle", re.I
)
_AUTUMN = "the clocks may have gone back then. Give the local time zone with --timezone"


def means_every_group(label: str) -> bool:
    return is_total(label) or _EVERY_AGE.fullmatch(label) is not None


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
    times = entries.time.take(np.delete(order, starts)).texts
    is_autumn = len(times) <= _MOST_AUTUMN_TIMES and all(map(repeats_somewhere, times))
    if is_autumn:
        notes.append(Doubt(f"{quoted(times[0])} comes twice, and {_AUTUMN}."))
    if options.duplicates == "sum":
        order = _totals_before_parts(order, keys, values, entries, layout, notes)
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
        advice = "" if is_autumn else " To add them instead, give --duplicates sum."
        notes.append(f"{repeats} repeated an earlier one exactly, and counted once.{advice}")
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
                f"{quoted(layout.label(index))}. {_advice(layout, index)}"
            )
            raise entries.table.refusal([Problem(cause, entries.line(entry))])


def _totals_before_parts(
    order: Ints, keys: Ints, values: Floats, entries: Entries, layout: Layout, notes: list[str]
) -> Ints:
    """Where a key has a row such as "All ages", drop the rows that it already includes."""
    for index in layout.unused[:_MOST_STRATA_COLUMNS]:
        column, name = entries.beside(index), layout.label(index)
        starts = run_starts(keys[order])
        groups = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
        totals = column.where(means_every_group)[order]
        remedy = ""
        if not totals.any() and len(column.texts) <= _MOST_GROUPS:
            labels = column.codes[order].astype(np.int64)
            if (found := find_total(groups, labels, values[order])) is None:
                continue
            label = column.texts[found.label]
            if not found.is_sure:
                notes.append(
                    Doubt(
                        f"{quoted(label)} in column {quoted(name)} equals the sum of the others, "
                        "and was added to them. If it is their total, give "
                        f"--where {as_typed(f'{name}={label}')}."
                    )
                )
                continue
            totals = labels == found.label
            remedy = f" If it is no total, give --ignore-column {as_typed(name)}."
        if (parts := np.logical_or.reduceat(totals, starts)[groups] & ~totals).any():
            notes.append(
                f"column {quoted(name)} has totals, such as {quoted(column.at(order[totals][0]))}: "
                f"they were used in place of their parts.{remedy}"
            )
            order = order[~parts]
    return order


def _clash(entries: Entries, layout: Layout, entry: int, earlier: int) -> str:
    table, time = entries.table, entries.time.at(entry)
    cause = (
        f"{quoted(entries.location.at(entry))} at {quoted(time)} has the count "
        f"{quoted(entries.count.at(entry))}, but {quoted(entries.count.at(earlier))} on "
        f"{entries.where(earlier)}"
    )
    sheets = [] if table.sheets is None else [table.sheets]
    differing = [
        index
        for index in (*sheets, *larger_areas(layout), *layout.unused[:_MOST_STRATA_COLUMNS])
        if table.names[index]
        and len({table.column(index).at(entries.rows[each]) for each in (entry, earlier)}) > 1
    ]
    # A row's number, or a rate beside the count, differs on any two rows.
    telling = [i for i in differing if layout.named("trait", [i]) or not layout.is_numeric(i)]
    if not telling and repeats_somewhere(time):
        return f"{cause}: {_AUTUMN}."
    if index := (telling or differing)[:1]:
        return f"{cause}, and {quoted(layout.label(index[0]))} differs. {_advice(layout, index[0])}"
    return f"{cause}. Give --duplicates sum if both count, or --duplicates last if the later does."


def _advice(layout: Layout, index: int) -> str:
    """For rows of one key that differ in this column."""
    name = as_typed(layout.label(index))
    if index == layout.table.sheets:
        return (
            "If each sheet is a place, give --column location=sheet and name the counts; "
            "if a stream, --column stream=sheet. Or choose one with --sheet NAME."
        )
    if index in larger_areas(layout):
        return f"{key_advice(layout, index)}."
    if all(map(looks_like_time, layout.sample(index))) and layout.sample(index):
        return (
            f"If that is when the whole count was known, give --column as_of={name}; "
            "if each row adds cases, --duplicates sum."
        )
    return (
        "If the rows are parts of one count, give --duplicates sum, or keep the parts with "
        f"--column stratum={name}. If they count different "
        f"things, give --column stream={name}, or keep one with --where COLUMN=VALUE."
    )


def run_starts(ordered: Ints) -> Ints:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.diff(ordered, prepend=-1))


def run_sums(values: Floats, starts: Ints) -> Floats:
    """A sum with an unknown part is unknown."""
    sums = np.add.reduceat(values, starts)
    for code in (SUPPRESSED, MISSING):
        sums[np.logical_or.reduceat(values == code, starts)] = code
    return sums
