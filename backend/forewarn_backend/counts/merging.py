"""Lays a file's counts over the stored ones."""

from dataclasses import dataclass, field

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT
from forewarn.files.counts import Reading
from forewarn_backend.counts import store
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

# Stored rows are as wide as the map, so a thin file over a long span is merged a piece at a time.
_CELLS_AT_ONCE = 2_000_000


@dataclass
class Changes:
    added: int = 0
    corrected: int = 0
    unchanged: int = 0
    periods: list[int] = field(default_factory=list)


def merge(
    session: Session, dataset: Dataset, reading: Reading, streams: list[str], *, save: bool
) -> Changes:
    """Compare with what is stored, and with `save`, write it as the dataset's next revision."""
    reports, changes = reading.reports, Changes()
    position = {id_: index for index, id_ in enumerate(load_places(session, dataset).all_ids)}
    layers = np.array([streams.index(stream) for stream in reports.streams])[:, None]
    columns = np.array([position[id_] for id_ in reports.locations])
    is_partial = np.zeros(reports.values.shape, dtype=bool)
    if reading.partial is not None:
        is_partial.flat[reading.partial] = True
    step = max(_CELLS_AT_ONCE // (len(streams) * len(position)), 1)
    for start in range(0, len(reports.values), step):
        given = reports.values[start : start + step].astype(np.int32)
        if not (mentioned := given != ABSENT).any():
            continue
        first = reports.first + start
        block = store.load_block(session, dataset, first, first + len(given) - 1, len(streams))
        before = block.cells[:, layers, columns]
        # Half of an hour's readings, at the edge of a push, must not wipe out the whole hour.
        changed = (
            mentioned & (given != before) & ~(is_partial[start : start + step] & (before >= 0))
        )
        added, count = np.count_nonzero(changed & (before == ABSENT)), np.count_nonzero(changed)
        changes.added += int(added)
        changes.corrected += int(count - added)
        changes.unchanged += int(np.count_nonzero(mentioned) - count)
        changes.periods += (first + np.flatnonzero(changed.any(axis=(1, 2)))).tolist()
        if save and count:
            after = block.cells.copy()
            after[:, layers, columns] = np.where(changed, given, before)
            store.save_changes(session, dataset, dataset.revision + 1, block, after)
    return changes
