"""Reads years of one stream. `store.load_cells` gives the same, but takes each row by itself."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT
from forewarn.files.limits import check_limit
from forewarn_backend.core.database import binary_cursor
from forewarn_backend.counts import store
from forewarn_backend.counts.tables import CELL
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_MOST_CELLS = 200_000_000
_BUNDLE_BYTES = 100_000  # larger ones cost Postgres more in memory than they save
_SELECT_BUNDLES = """
    SELECT stream, array_agg(period), array_agg(first_revision), string_agg(cells, '')
    FROM count_rows WHERE dataset_id = %s AND period BETWEEN %s AND %s AND stream = ANY(%s)
    GROUP BY stream, period / %s, octet_length(cells)
"""


def cells_of(
    session: Session, dataset: Dataset, periods: range, keys: Sequence[str]
) -> store.Cells:
    """[period, key, location on the map], at the revision at which the dataset was read."""
    places, numbers = load_places(session, dataset), dataset.stream_numbers(keys)
    shape = (len(periods), len(numbers), width := len(places.all_ids))
    check_limit("That span", shape[0] * shape[1] * width, _MOST_CELLS, "counts")
    revisions = np.zeros(shape[:2], np.int64)
    block = store.Block(periods[0], np.empty(shape, np.int32), revisions, numbers)
    asked = (dataset.id, periods[0], periods[-1], list(numbers), _BUNDLE_BYTES // (4 * width) + 1)
    filled = np.zeros(shape[:2], bool)
    with binary_cursor(session) as cursor:
        for stream, own, first_revisions, data in cursor.execute(_SELECT_BUNDLES, asked):
            rows, layer = np.array(own) - periods[0], numbers.index(stream)
            # A bundle's rows are of one length, which is less if locations were added after them.
            cells = np.frombuffer(data, CELL).reshape(len(rows), -1)[:, :width]
            block.cells[rows, layer, : cells.shape[1]] = cells
            if cells.shape[1] < width:
                block.cells[rows, layer, cells.shape[1] :] = ABSENT
            revisions[rows, layer], filled[rows, layer] = first_revisions, True
    block.cells[~filled] = ABSENT
    store.undo_after(session, dataset, block, dataset.revision)
    return block.cells if len(places.positions) == width else block.cells[:, :, places.positions]
