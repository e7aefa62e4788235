"""Moves counts between stored rows and arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, SUPPRESSED, Panel, Reports
from forewarn.errors import TooLargeError
from forewarn.files.limits import MOST_ROWS
from forewarn_backend.core.database import binary_cursor, copy_rows
from forewarn_backend.counts.tables import CELL, CountRow, ReplacedCells
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_MOST_CELLS_LOADED = 200_000_000
Cells = NDArray[np.int32]
_HAS_COUNTS = func.octet_length(CountRow.cells) > 0

_SELECT_ROWS = """
    SELECT period, stream, first_revision, cells FROM count_rows
    WHERE dataset_id = %s AND period BETWEEN %s AND %s AND stream = ANY(%s)
"""
_SELECT_REPLACED = """
    SELECT revision, period, stream, positions, cells FROM replaced_cells
    WHERE dataset_id = %s AND revision > %s AND period BETWEEN %s AND %s AND stream = ANY(%s)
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
    streams: tuple[int, ...]  # each one's number in the counts table

    @property
    def layers(self) -> dict[int, int]:
        """Where each stream is in `cells`, by its number."""
        return {number: layer for layer, number in enumerate(self.streams)}


def load_block(
    session: Session,
    dataset: Dataset,
    first: int,
    last: int,
    streams: Sequence[str] | None = None,
    most: int = _MOST_CELLS_LOADED,
) -> Block:
    """Of the dataset's present streams, unless others are named."""
    width = len(load_places(session, dataset).all_ids)
    numbers = dataset.stream_numbers(dataset.streams if streams is None else streams)
    shape = (max(last - first + 1, 0), len(numbers), width)
    if (size := shape[0] * shape[1] * width) > most:
        raise TooLargeError(
            f"That span holds {size:,} counts, and the most at once is {most:,}. "
            "Take a shorter one, with from and to."
        )
    block = Block(first, np.full(shape, ABSENT, np.int32), np.zeros(shape[:2], np.int64), numbers)
    layers = block.layers
    with binary_cursor(session) as cursor:
        for period, stream, revision, data in cursor.execute(
            _SELECT_ROWS, (dataset.id, first, last, list(numbers))
        ):
            # A location may have been added since the dataset was read.
            row = np.frombuffer(data, CELL)[:width]
            block.cells[period - first, layers[stream], : len(row)] = row
            block.first_revision[period - first, layers[stream]] = revision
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
            streams = [before.streams[layer] for _, layer in replaced]
            cursor.execute(_DELETE_ROWS, (dataset.id, periods, streams))
        history = (
            (
                *(dataset.id, revision, before.first + key[0], before.streams[key[1]]),
                np.flatnonzero(changed[key]).astype(CELL).tobytes(),
                before.cells[key][changed[key]].astype(CELL).tobytes(),
            )
            for key in replaced
        )
        copy_rows(session, ReplacedCells, history)
    id_, cells = dataset.id, after.astype(CELL, copy=False)
    has_counts = (after != ABSENT).any(axis=2).tolist()
    rows = (
        (
            *(id_, before.first + row, before.streams[s], revisions[row][s] or revision),
            cells[row, s].tobytes() if has_counts[row][s] else b"",
        )
        for row, s in keys
    )
    copy_rows(session, CountRow, rows)


def undo_after(session: Session, dataset: Dataset, block: Block, revision: int) -> None:
    """Put `block` back as it stood at `revision`."""
    for _, key, positions, cells in replaced_after(session, dataset, block, revision):
        block.cells[key][positions] = cells
    block.cells[block.first_revision > revision] = ABSENT


def load_history(session: Session, dataset: Dataset, first: int, last: int) -> Cells:
    """A row of (revision, period - first, stream, position, value) for each value ever stored."""
    block, parts = load_block(session, dataset, first, last, dataset.all_streams, MOST_ROWS), []
    for revision, key, positions, cells in replaced_after(session, dataset, block):
        keys = np.broadcast_to(np.array([revision, *key], np.int32), (len(positions), 3))
        parts.append(np.column_stack([keys, positions, block.cells[key][positions]]))
        block.cells[key][positions] = cells
    where = np.nonzero(block.cells != ABSENT)
    oldest = np.stack(
        [block.first_revision[where[:2]], *where, block.cells[where]], 1, dtype=np.int32
    )
    history = np.concatenate([oldest, *parts[::-1]])
    return history[np.argsort(history[:, 0], kind="stable")]


def replaced_after(
    session: Session, dataset: Dataset, block: Block, revision: int = 0
) -> Iterator[tuple[int, tuple[int, int], Cells, Cells]]:
    """Newest first: a revision, a row of the block, and the positions and values it replaced."""
    (periods, _, width), layers = block.cells.shape, block.layers
    with binary_cursor(session) as cursor:
        span = (block.first, block.first + periods - 1)
        for later, period, stream, places, data in cursor.execute(
            _SELECT_REPLACED, (dataset.id, revision, *span, list(layers))
        ):
            positions, cells = np.frombuffer(places, CELL), np.frombuffer(data, CELL)
            known = positions < width
            yield later, (period - block.first, layers[stream]), positions[known], cells[known]


def load_cells(
    session: Session,
    dataset: Dataset,
    first: int,
    last: int,
    revision: int | None = None,
    keys: Sequence[str] | None = None,
) -> Cells:
    """The locations on the map, in its order, now or as at `revision`."""
    places, block = load_places(session, dataset), load_block(session, dataset, first, last, keys)
    if revision is not None:
        undo_after(session, dataset, block, revision)
    on_map = len(places.positions) == len(places.all_ids)
    return block.cells if on_map else block.cells[:, :, places.positions]


def load_reports(
    session: Session,
    dataset: Dataset,
    first: int,
    last: int,
    revision: int | None = None,
    *,
    parts: bool = False,
) -> Reports:
    """With `parts`, the streams' strata and denominators too."""
    keys = (*dataset.streams, *(dataset.parts if parts else ()))
    values = load_cells(session, dataset, first, last, revision, keys).astype(float)
    ids = load_places(session, dataset).locations.ids
    return Reports(dataset.calendar, first, keys, ids, values)


def load_panel(
    session: Session,
    dataset: Dataset,
    first: int,
    last: int,
    complete_through: int | None = None,
    *,
    parts: bool = False,
) -> Panel:
    """The panel starts no earlier than the dataset's counts do."""
    first = min(max(first, dataset.first_period or first), last)
    if dataset.count_kind == "sensor" and not (parts and dataset.parts):
        return _of_sensors(session, dataset, first, last)
    reports = load_reports(session, dataset, first, last, parts=parts)
    return reports.to_panel(dataset.count_kind, complete_through)


def _of_sensors(session: Session, dataset: Dataset, first: int, last: int) -> Panel:
    """As `Reports.to_panel` gives it, in a third of the memory: every code is simply unknown."""
    cells, ids = (
        load_cells(session, dataset, first, last),
        load_places(session, dataset).locations.ids,
    )
    axes, values = (dataset.calendar, first, tuple(dataset.streams), ids), cells.astype(float)
    values[cells < 0] = np.nan
    small = cells == SUPPRESSED
    return Panel(*axes, values, Panel(*axes, small.astype(np.float16)) if small.any() else None)


def latest_period(
    session: Session, dataset: Dataset, not_after: int, *, ever: bool = False
) -> int | None:
    """That has counts, or with `ever`, once had them."""
    rows = (CountRow.dataset_id == dataset.id, CountRow.period <= not_after)
    query = select(func.max(CountRow.period)).where(*rows)
    return session.scalar(query if ever else query.where(_HAS_COUNTS))


def periods_between(session: Session, dataset: Dataset, first: int, last: int) -> set[int]:
    """Those that have counts."""
    rows = (CountRow.dataset_id == dataset.id, CountRow.period.between(first, last), _HAS_COUNTS)
    return set(session.scalars(select(CountRow.period).where(*rows)))


def extent(session: Session, dataset: Dataset) -> tuple[int | None, int | None, set[int]]:
    """The first and last periods that have counts, and the numbers of the streams that do."""
    ends = select(CountRow.stream, func.min(CountRow.period), func.max(CountRow.period))
    own = ends.where(CountRow.dataset_id == dataset.id, _HAS_COUNTS).group_by(CountRow.stream)
    rows = session.execute(own).all()
    first, last = (min((r[1] for r in rows), default=None), max((r[2] for r in rows), default=None))
    return first, last, {row[0] for row in rows}


def span_ever(session: Session, dataset: Dataset) -> tuple[int, int]:
    """The first and last periods that have ever had counts. The dataset must have a revision."""
    ends = select(func.min(CountRow.period), func.max(CountRow.period))
    first, last = session.execute(ends.where(CountRow.dataset_id == dataset.id)).one()
    return first, last
