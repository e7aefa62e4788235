"""Keeps the categories behind DHIS2's totals, since a later export may bring only one of them."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, Reports
from forewarn.files import limits
from forewarn.files.counts import Reading
from forewarn.files.doubts import Doubt
from forewarn.phrases import counted
from forewarn_backend.counts import splits
from forewarn_backend.counts.merging import blocks
from forewarn_backend.counts.splits import Cell, Given, Split
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_NamedCell = tuple[int, str, str]  # period, stream and location


@dataclass(frozen=True)
class Update:
    """What a file does to the stored splits."""

    given: dict[Cell, Given]
    resulting: dict[Cell, Split]
    is_whole: bool
    is_news: bool  # some split changes, even if no total does

    def save(self, session: Session, dataset: Dataset) -> None:
        rows = {cell[:2] for cell in self.given}
        splits.save(session, dataset, rows, self.resulting, self.given, is_whole=self.is_whole)


def completed(
    session: Session, dataset: Dataset, reading: Reading, *, is_whole: bool
) -> tuple[Reading, Update]:
    """The reading, with each total made of the file's categories and the stored ones it omits."""
    in_file = _splits(reading)
    reports = _widened(reading.reports, list(in_file))
    stored = _stored_counts(session, dataset, reports, in_file)
    known = splits.load(session, dataset, reports.first, reports.last)
    layer, column = _places(reports.streams), _places(reports.locations)
    numbers = dataset.stream_numbers(reports.streams)
    given, kept, unsure, is_news = {}, 0, 0, False
    for (period, stream, location), own in in_file.items():
        where = (period - reports.first, layer[stream], column[location])
        is_deletion = all(value is None for value in own.values())
        if not is_deletion and splits.sum_of(own) != reports.values[where]:
            continue  # a row of totals stood in for them
        cell = (period, numbers[layer[stream]], location)
        count = stored.get((period, stream, location), ABSENT)
        given[cell], before = own, known.of(cell, count)
        if count != ABSENT and before is None and not is_whole and list(own) != [""]:
            unsure += splits.sum_of(own) != count
        start = (ABSENT, None) if is_whole else (count, before)
        if (split := splits.overlaid(*start, own)) is None:
            reports.values[where] = ABSENT
            continue
        kept += bool(split.keys() - own.keys())
        is_news |= split != before
        reports.values[where], known.latest[cell] = splits.total_of(dataset, cell, split), split
    reading = replace(reading, reports=reports, notes=(*reading.notes, *_notes(kept, unsure)))
    return reading, Update(given, known.latest, is_whole, is_news)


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


def _splits(reading: Reading) -> dict[_NamedCell, Given]:
    found: dict[_NamedCell, Given] = defaultdict(dict)
    for part in reading.parts:
        split = found[part.period, part.stream, part.location]
        if part.value is not None or part.category not in split:
            split[part.category] = part.value
    return found


def _places(names: tuple[str, ...]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def _widened(reports: Reports, cells: list[_NamedCell]) -> Reports:
    """With room for the cells that have only deleted rows."""
    periods, streams, locations = zip(*cells, strict=True)
    first, last = min(periods), max(periods)
    streams, locations = tuple(sorted({*streams, *reports.streams})), tuple(sorted(set(locations)))
    shape = (last - first + 1, len(streams), len(locations))
    limits.check_limit("The file", int(np.prod(shape)), limits.MOST_CELLS, "counts")
    values = np.full(shape, float(ABSENT))
    rows = slice(reports.first - first, reports.last - first + 1)
    layers = [streams.index(stream) for stream in reports.streams]
    values[rows, layers] = reports.at_locations(locations).values
    return Reports(reports.calendar, first, streams, locations, values)


def _stored_counts(
    session: Session, dataset: Dataset, reports: Reports, cells: dict[_NamedCell, Given]
) -> dict[_NamedCell, int]:
    ids, found = load_places(session, dataset).all_ids, {}
    for block in blocks(session, dataset, reports.first, reports.last, list(reports.streams)):
        for row, layer, position in np.argwhere(block.cells != ABSENT).tolist():
            if (cell := (block.first + row, reports.streams[layer], ids[position])) in cells:
                found[cell] = int(block.cells[row, layer, position])
    return found
