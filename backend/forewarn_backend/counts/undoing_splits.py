"""Adds DHIS2's totals up again for an undo: a later push may have carried an undone category."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
from sqlalchemy.orm import Session

from forewarn.arrays import Ints
from forewarn.data.panel import ABSENT
from forewarn_backend.counts import splits, store
from forewarn_backend.counts.splits import Cell, Given
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset


class Recount:
    """For one block of all the dataset's streams."""

    def __init__(self, session: Session, dataset: Dataset, block: store.Block) -> None:
        self._session, self._dataset = session, dataset
        self._span = (block.first, block.first + len(block.cells) - 1)
        position = {id_: i for i, id_ in enumerate(load_places(session, dataset).all_ids)}
        _, streams, width = block.cells.shape
        self._cells: dict[int, Cell] = {}  # by flat place in the block
        # By place and revision: the count that it gave, or its categories and if they were all.
        self._steps: dict[int, dict[int, int | tuple[Given, bool]]] = defaultdict(dict)
        for row in splits.history(session, dataset, *self._span):
            start = ((row.period - block.first) * streams + row.stream) * width
            for id_, given in row.given.items():
                self._cells[start + position[id_]] = (row.period, row.stream, id_)
                self._steps[start + position[id_]][row.revision] = (given, row.is_whole)
        self._has_categories = np.zeros(block.cells.size, dtype=bool)
        self._has_categories[list(self._cells)] = True

    def note(self, revision: int, places: Ints, counts: store.Cells) -> None:
        """A revision gave these flat places, and left the block's flat `counts`."""
        places = places[self._has_categories[places]]
        for place, count in zip(places.tolist(), counts[places].tolist(), strict=True):
            self._steps[place].setdefault(revision, count)

    def apply(self, counts: store.Cells, void: Collection[int]) -> None:
        """Put the totals without `void` in the flat `counts`, and save the splits behind them."""
        if not self._cells:
            return
        session, dataset = self._session, self._dataset
        known = splits.Known(session, dataset, *self._span)
        for place, cell in self._cells.items():
            count = ABSENT
            for revision, step in sorted(self._steps[place].items()):
                if revision in void:
                    continue
                if isinstance(step, int):
                    count = step
                    continue
                given, is_whole = step
                count = ABSENT if is_whole else count
                if (split := splits.overlaid(count, known.of(cell, count), given)) is not None:
                    known.latest[cell], count = split, splits.total_of(dataset, cell, split)
            counts[place] = count
        before = splits.load(session, dataset, *self._span).latest
        rows = {c[:2] for c in self._cells.values() if before.get(c) != known.latest.get(c)}
        splits.save(session, dataset, rows, known.latest, {})
