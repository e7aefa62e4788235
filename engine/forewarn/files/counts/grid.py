"""Lays entries out by period, stream and location, adding up visits and finer readings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import ABSENT, LARGEST_COUNT, MISSING, Kind, Reports
from forewarn.data.revisions import Revisions
from forewarn.errors import InputError, TooLargeError
from forewarn.files import limits
from forewarn.files.counts.early_reports import reported_too_early
from forewarn.files.counts.entries import Entries, Problems
from forewarn.files.counts.periods import Placing
from forewarn.files.counts.repeats import one_for_each_key, run_starts, run_sums
from forewarn.files.counts.versions import Versions, versions_of
from forewarn.files.layout import Layout
from forewarn.files.options import ReadOptions
from forewarn.files.table import Codes, Column
from forewarn.phrases import counted

_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class Grid:
    reports: Reports
    partial: Ints | None = None  # flat places of the cells that lack some finer readings
    revisions: Revisions | None = None


def lay_out(
    placing: Placing,
    numbers: Floats,
    layout: Layout,
    options: ReadOptions,
    kind: Kind,
    notes: list[str],
) -> Grid:
    """`numbers` has the value of each of the counts' texts."""
    entries, first = placing.entries, int(placing.periods.min())
    streams, locations = (tuple(sorted(set(c.texts))) for c in (entries.stream, entries.location))
    shape = (int(placing.periods.max()) - first + 1, len(streams), len(locations))
    limits.check_streams_limit(entries.table.source, streams)
    grid = np.full(_checked_size(entries.table.source, shape), float(ABSENT))
    reports = Reports(placing.calendar, first, streams, locations, grid.reshape(shape))
    cells = _cells(placing, reports)
    result, most_slots = Grid(reports), int(placing.slots_in_period.max())

    def settled(parts: int = 1, part: Ints | int = 0) -> tuple[Ints, Floats]:
        """An entry for each part of each cell, in order, and its value."""
        keys = cells.astype(np.int64) * parts + part
        if not layout.counts:
            return _visits_so_far(keys, cells)
        return one_for_each_key(keys, numbers[entries.count.codes], entries, layout, options, notes)

    versions = versions_of(entries, layout, options)
    if versions is not None and len(versions.known_at) > 1:
        if most_slots > 1 or options.cumulative:
            raise InputError(
                f"{entries.table.source}: rows with an as_of must be whole periods' counts, not "
                "running totals or finer readings. Keep one version with --where."
            )
        kept, values = settled(len(versions.known_at), versions.of_entry)
        is_latest = np.diff(cells[kept], append=len(grid)) > 0
        grid[cells[kept[is_latest]]] = values[is_latest]
        notes.append("rows have an as_of, so each count is the one that was known last.")
        changes = _changes(cells[kept].astype(np.int64), values, versions, kept)
        early = reported_too_early(placing, versions, options)
        revisions = Revisions(reports, kind, *changes, (), not layout.counts, early)
        result = Grid(reports, revisions=revisions)
    elif not layout.counts:
        visits = np.bincount(cells, minlength=len(grid))
        np.copyto(grid, visits, where=visits > 0)
    elif most_slots > 1:
        kept, values = settled(most_slots, placing.slots[entries.time.codes])
        times = entries.time.codes[kept]
        if options.cumulative:  # the period's total is its last reading
            is_last = (placing.slots == placing.slots_in_period - 1)[times]
            grid[cells[kept]] = MISSING
            grid[cells[kept[is_last]]] = values[is_last]
        else:
            starts = run_starts(cells[kept].astype(np.int64))
            short = _incomplete(placing, kind, times[starts], np.diff(starts, append=len(kept)))
            grid[cells[kept[starts]]] = np.where(short, MISSING, run_sums(values, starts))
            result = Grid(reports, partial=cells[kept[starts[short]]].astype(np.int64))
            if short.any():
                lacking = counted(int(short.sum()), "count")
                notes.append(f"{lacking} lacked some of the finer readings: marked missing.")
    else:
        for block in _blocks(entries):
            grid[cells[block]] = numbers[entries.count.codes[block]]
        if np.count_nonzero(grid != ABSENT) < len(cells):
            kept, values = settled()
            grid[cells[kept]] = values
    if grid.max() > LARGEST_COUNT:
        problems = Problems(entries)
        cause = f"this adds up to over {LARGEST_COUNT:,}, the largest count that can be stored."
        problems.add(grid[cells] > LARGEST_COUNT, lambda _: cause)
        problems.refuse_if_any()
    return result


def _blocks(entries: Entries) -> Iterator[slice]:
    """For millions of rows, fresh memory for a temporary array costs more than the sums do."""
    return (slice(start, start + _BLOCK) for start in range(0, len(entries), _BLOCK))


def _cells(placing: Placing, reports: Reports) -> Codes:
    """Each entry's place in the flattened values."""

    def places(column: Column, axis: tuple[str, ...]) -> Ints:
        place = {text: index for index, text in enumerate(axis)}
        return np.array([place[text] for text in column.texts])

    entries, (_, streams, width) = placing.entries, reports.values.shape
    offsets = (
        (entries.time, (placing.periods - reports.first) * streams * width),
        (entries.stream, places(entries.stream, reports.streams) * width),
        (entries.location, places(entries.location, reports.locations)),
    )
    cells = np.empty(len(entries), dtype=np.int32)
    for block in _blocks(entries):
        cells[block] = sum(offset[column.codes[block]] for column, offset in offsets)
    return cells


def _visits_so_far(keys: Ints, cells: Codes) -> tuple[Ints, Floats]:
    """An entry for each key, and the visits that its cell had by then."""
    order = np.argsort(keys, kind="stable")
    lasts = np.append(run_starts(keys[order])[1:], len(order)) - 1
    in_order = cells[order]
    return order[lasts], (lasts + 1.0) - np.searchsorted(in_order, in_order[lasts])


def _changes(
    cells: Ints, values: Floats, versions: Versions, kept: Ints
) -> tuple[Ints, Ints, Floats]:
    """From values by cell and version: the time, cell and value of each change, earliest first."""
    new = np.flatnonzero((np.diff(cells, prepend=-1) > 0) | (np.diff(values, prepend=0) != 0))
    new = new[np.argsort(versions.of_entry[kept[new]], kind="stable")]
    return versions.known_at[versions.of_entry[kept[new]]], cells[new], values[new]


def _checked_size(source: str, shape: tuple[int, int, int]) -> int:
    periods, streams, locations = shape
    limits.check_limit(source, locations, limits.MOST_LOCATIONS, "locations")
    if periods * streams * locations > limits.MOST_CELLS:
        raise TooLargeError(
            f"{source} spans {counted(periods, 'period')} x {counted(streams, 'stream')} x "
            f"{counted(locations, 'location')}, and the limit is {limits.MOST_CELLS:,} counts. "
            "Check for a stray year, or split the file by time."
        )
    return periods * streams * locations


def _incomplete(placing: Placing, kind: Kind, times: Codes, readings: Ints) -> Bools:
    if kind == "cases":
        # An absent row is zero, provided that some location reported at that time.
        periods, period_of = np.unique(placing.periods, return_inverse=True)
        reported = np.unique(period_of << 32 | placing.slots) >> 32
        readings = np.bincount(reported, minlength=len(periods))[period_of[times]]
    return readings < placing.slots_in_period[times]
