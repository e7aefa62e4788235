"""Keeps the categories behind DHIS2's totals, since a later export may bring only one of them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, LARGEST_COUNT, MISSING, Reports
from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.counts import Reading
from forewarn.files.doubts import Doubt
from forewarn.phrases import counted, quoted
from forewarn_backend.counts.merging import blocks
from forewarn_backend.counts.tables import Categories
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

Cell = tuple[int, str, str]  # period, stream and location
Split = dict[str, int | None]  # by category; None where it was deleted


def completed(
    session: Session, dataset: Dataset, reading: Reading, *, is_whole: bool, save: bool
) -> Reading:
    """The reading, with each total made of the file's categories and the stored ones it omits."""
    given = _splits(reading)
    reports = _widened(reading.reports, list(given))
    stored = {} if is_whole else _stored_counts(session, dataset, reports, given)
    known = _stored_splits(session, dataset, reports, stored)
    layer, column = _places(reports.streams), _places(reports.locations)
    rows, kept, unsure = [], 0, 0
    for cell, own in given.items():
        period, stream, location = cell
        where = (period - reports.first, layer[stream], column[location])
        is_deletion = all(value is None for value in own.values())
        if not is_deletion and _total(own) != reports.values[where]:
            continue  # a row of totals stood in for them
        split = {name: n for name, n in (known.get(cell, {}) | own).items() if n is not None}
        if cell in stored and cell not in known and list(own) != [""]:
            unsure += _total(own) != stored[cell]
            if is_deletion:
                reports.values[where] = ABSENT
                continue
        elif is_deletion and cell not in stored:
            reports.values[where] = ABSENT
            continue
        total = _total(split) if split or dataset.kind == "cases" else MISSING
        if total > LARGEST_COUNT:
            raise InputError(
                f"The categories of {quoted(location)} add up to over {LARGEST_COUNT:,}."
            )
        kept += bool(split.keys() - own.keys())
        reports.values[where] = total
        rows.append((cell, total, split))
    if save and rows:
        _save(session, dataset, reports, rows)
    return replace(reading, reports=reports, notes=(*reading.notes, *_notes(kept, unsure)))


def _notes(kept: int, unsure: int) -> list[str]:
    notes = []
    if kept:
        notes.append(
            f"{counted(kept, 'count')} kept stored categories that the file does not mention. "
            "If the file is complete, replace its whole span."
        )
    if unsure:
        notes.append(
            Doubt(
                f"The categories of {counted(unsure, 'stored count')} are not known, so the file "
                "was taken to hold them all. If it holds only changes, send a full export first."
            )
        )
    return notes


def _splits(reading: Reading) -> dict[Cell, Split]:
    splits: dict[Cell, Split] = defaultdict(dict)
    for part in reading.parts:
        split = splits[part.period, part.stream, part.location]
        if part.value is not None or part.category not in split:
            split[part.category] = part.value
    return splits


def _total(split: Split | dict[str, int]) -> int:
    values = [value for value in split.values() if value is not None]
    return max((value for value in values if value < 0), default=sum(values))


def _places(names: tuple[str, ...]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def _widened(reports: Reports, cells: list[Cell]) -> Reports:
    """With room for the cells that have only deleted rows."""
    periods, streams, locations = zip(*cells, strict=True)
    first, last = min(periods), max(periods)
    streams, locations = tuple(sorted(set(streams))), tuple(sorted(set(locations)))
    shape = (last - first + 1, len(streams), len(locations))
    limits.check_limit("The file", int(np.prod(shape)), limits.MOST_CELLS, "counts")
    values = np.full(shape, float(ABSENT))
    rows = slice(reports.first - first, reports.last - first + 1)
    layers = [streams.index(stream) for stream in reports.streams]
    values[rows, layers] = reports.at_locations(locations).values
    return Reports(reports.calendar, first, streams, locations, values)


def _stored_counts(
    session: Session, dataset: Dataset, reports: Reports, cells: dict[Cell, Split]
) -> dict[Cell, int]:
    ids, found = load_places(session, dataset).all_ids, {}
    for block in blocks(session, dataset, reports.first, reports.last, list(reports.streams)):
        for row, layer, position in np.argwhere(block.cells != ABSENT).tolist():
            if (cell := (block.first + row, reports.streams[layer], ids[position])) in cells:
                found[cell] = int(block.cells[row, layer, position])
    return found


def _stored_splits(
    session: Session, dataset: Dataset, reports: Reports, counts: dict[Cell, int]
) -> dict[Cell, Split]:
    """Those that add up to the count that is stored now, whatever has been undone or sent since."""
    query = select(Categories).where(
        Categories.dataset_id == dataset.id, Categories.period.between(reports.first, reports.last)
    )
    names = dict(enumerate(dataset.all_streams))
    return {
        cell: row.split
        for row in session.scalars(query.execution_options(populate_existing=True))
        if counts.get(cell := (row.period, names.get(row.stream, ""), row.location)) == row.total
    }


def _save(
    session: Session,
    dataset: Dataset,
    reports: Reports,
    rows: list[tuple[Cell, int, dict[str, int]]],
) -> None:
    number = dict(zip(reports.streams, dataset.stream_numbers(reports.streams), strict=True))
    statement = insert(Categories)
    session.execute(
        statement.on_conflict_do_update(
            constraint="categories_pkey", set_={"split": statement.excluded.split}
        ),
        [
            {"dataset_id": dataset.id, "period": period, "stream": number[stream]}
            | {"location": location, "total": total, "split": split}
            for (period, stream, location), total, split in rows
        ],
    )
