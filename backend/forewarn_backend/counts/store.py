"""Moves counts between stored rows and arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, Panel, Reports
from forewarn.errors import TooLargeError
from forewarn.files.limits import MOST_ROWS
from forewarn_backend.core.database import binary_cursor, copy_rows
from forewarn_backend.counts.tables import CELL, CountRow, ReplacedCells
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_MOST_CELLS_LOADED = 200_000_000
Cells = NDArray[np.int32]

_SELECT_ROWS = """
    SELECT period, stream, first_revision, cells FROM count_rows
    WHERE dataset_id = %s AND period BETWEEN %s AND %s
"""
_SELECT_REPLACED = """
    SELECT revision, period, stream, positions, cells FROM replaced_cells
    WHERE dataset_id = %s AND revision > %s AND period BETWEEN %s AND %s AND stream < %s
    ORDER BY revision DESC
"""
_DELETE_ROWS = """
    DELETE FROM count_rows WHERE dataset_id = %s
    AND (period, stream) IN (SELECT * FROM unnest(%s::bigint[], %s::bigint[]))
"""


@dataclass(frozen=True, eq=False)
class Block:
    """Stored rows for a span of periods."""

    first: int
    cells: Cells  # [period, stream, position]
    first_revision: NDArray[np.int64]  # [period, stream]; 0 where there is no row


def load_block(
    session: Session,
    dataset: Dataset,
    first: int,
    last: int,
    streams: int | None = None,
    most: int = _MOST_CELLS_LOADED,
) -> Block:
    width = len(load_places(session, dataset).all_ids)
    shape = (max(last - first + 1, 0), streams or len(dataset.streams), width)
    if (size := shape[0] * shape[1] * width) > most:
        raise TooLargeError(
            f"That span holds {size:,} counts, and the most at once is {most:,}. "
            "Take a shorter one, with from and to."
        )
    block = Block(first, np.full(shape, ABSENT, np.int32), np.zeros(shape[:2], np.int64))
    with binary_cursor(session) as cursor:
        for period, stream, revision, data in cursor.execute(
            _SELECT_ROWS, (dataset.id, first, last)
        ):
            # A push since the dataset was read may have added a stream or a location.
            if stream < shape[1]:
                row = np.frombuffer(data, CELL)[:width]
                block.cells[period - first, stream, : len(row)] = row
                block.first_revision[period - first, stream] = revision
    return block


def save_changes(
    session: Session, dataset: Dataset, revision: int, before: Block, after: Cells
) -> None:
    """Write the rows that differ. The dataset must be locked."""
    changed = before.cells != after
    keys = [(row, stream) for row, stream in np.argwhere(changed.any(axis=2)).tolist()]
    revisions = before.first_revision.tolist()
    replaced = [(row, stream) for row, stream in keys if revisions[row][stream]]
    if replaced:
        with binary_cursor(session) as cursor:
            periods = [before.first + row for row, _ in replaced]
            cursor.execute(_DELETE_ROWS, (dataset.id, periods, [stream for _, stream in replaced]))
        history = (
            (
                *(dataset.id, revision, before.first + key[0], key[1]),
                np.flatnonzero(changed[key]).astype(CELL).tobytes(),
                before.cells[key][changed[key]].astype(CELL).tobytes(),
            )
            for key in replaced
        )
        copy_rows(session, ReplacedCells, history)
    id_, cells = dataset.id, after.astype(CELL, copy=False)
    rows = (
        (id_, before.first + row, s, revisions[row][s] or revision, cells[row, s].tobytes())
        for row, s in keys
    )
    copy_rows(session, CountRow, rows)


def undo_after(session: Session, dataset: Dataset, block: Block, revision: int) -> None:
    """Put `block` back as it stood at `revision`."""
    for _, key, positions, cells in _replaced_after(session, dataset, block, revision):
        block.cells[key][positions] = cells
    block.cells[block.first_revision > revision] = ABSENT


def load_history(session: Session, dataset: Dataset, first: int, last: int) -> Cells:
    """A row of (revision, period - first, stream, position, value) for each value ever stored."""
    block, parts = load_block(session, dataset, first, last, most=MOST_ROWS), []
    for revision, key, positions, cells in _replaced_after(session, dataset, block, 0):
        keys = np.broadcast_to(np.array([revision, *key], np.int32), (len(positions), 3))
        parts.append(np.column_stack([keys, positions, block.cells[key][positions]]))
        block.cells[key][positions] = cells
    where = np.nonzero(block.cells != ABSENT)
    oldest = np.stack(
        [block.first_revision[where[:2]], *where, block.cells[where]], 1, dtype=np.int32
    )
    history = np.concatenate([oldest, *parts[::-1]])
    return history[np.argsort(history[:, 0], kind="stable")]


def _replaced_after(
    session: Session, dataset: Dataset, block: Block, revision: int
) -> Iterator[tuple[int, tuple[int, int], Cells, Cells]]:
    """Newest first: a revision, a row of the block, and the positions and values it replaced."""
    periods, streams, width = block.cells.shape
    with binary_cursor(session) as cursor:
        span = (block.first, block.first + periods - 1)
        for later, period, stream, places, data in cursor.execute(
            _SELECT_REPLACED, (dataset.id, revision, *span, streams)
        ):
            positions, cells = np.frombuffer(places, CELL), np.frombuffer(data, CELL)
            known = positions < width
            yield later, (period - block.first, stream), positions[known], cells[known]


def load_cells(
    session: Session, dataset: Dataset, first: int, last: int, revision: int | None = None
) -> Cells:
    """The locations on the map, in its order, now or as at `revision`."""
    places, block = load_places(session, dataset), load_block(session, dataset, first, last)
    if revision is not None:
        undo_after(session, dataset, block, revision)
    on_map = len(places.positions) == len(places.all_ids)
    return block.cells if on_map else block.cells[:, :, places.positions]


def load_reports(
    session: Session, dataset: Dataset, first: int, last: int, revision: int | None = None
) -> Reports:
    values = load_cells(session, dataset, first, last, revision).astype(float)
    ids = load_places(session, dataset).locations.ids
    return Reports(dataset.calendar, first, tuple(dataset.streams), ids, values)


def load_panel(
    session: Session, dataset: Dataset, first: int, last: int, complete_through: int | None = None
) -> Panel:
    """The panel starts no earlier than the dataset's counts do."""
    first = min(max(first, dataset.first_period or first), last)
    return load_reports(session, dataset, first, last).to_panel(
        dataset.count_kind, complete_through
    )


def latest_period(session: Session, dataset: Dataset, not_after: int) -> int | None:
    rows = (CountRow.dataset_id == dataset.id, CountRow.period <= not_after)
    return session.scalar(select(func.max(CountRow.period)).where(*rows))


def periods_between(session: Session, dataset: Dataset, first: int, last: int) -> set[int]:
    """Those that have counts."""
    rows = (CountRow.dataset_id == dataset.id, CountRow.period.between(first, last))
    return set(session.scalars(select(CountRow.period).where(*rows)))
