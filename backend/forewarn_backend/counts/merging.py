"""Lays a file's counts over the stored ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT
from forewarn.data.series import parts_of
from forewarn.files import limits
from forewarn.files.counts import Reading
from forewarn_backend.counts import mentions, store, strata
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

# Stored rows are as wide as the map, so a thin file over a long span is merged a piece at a time.
_CELLS_AT_ONCE = 2_000_000


@dataclass
class Changes:
    added: int = 0
    corrected: int = 0
    removed: int = 0
    unchanged: int = 0
    lowered: int = 0
    periods: list[int] = field(default_factory=list)

    def note(self, first: int, before: store.Cells, after: store.Cells) -> int:
        """Add the differences in some periods from `first` on, and say how many there are."""
        changed = before != after
        total = int(np.count_nonzero(changed))
        added, removed = (int(np.count_nonzero(changed & (c == ABSENT))) for c in (before, after))
        self.added += added
        self.removed += removed
        self.lowered += int(np.count_nonzero((after >= 0) & (after < before)))
        self.corrected += total - added - removed
        self.periods += (first + np.flatnonzero(changed.any(axis=(1, 2)))).tolist()
        return total


def blocks(
    session: Session, dataset: Dataset, first: int, last: int, streams: list[str]
) -> Iterator[store.Block]:
    """The stored counts of a span, a piece at a time."""
    step = max(_CELLS_AT_ONCE // (len(streams) * len(load_places(session, dataset).all_ids)), 1)
    for start in range(first, last + 1, step):
        yield store.load_block(session, dataset, start, min(start + step - 1, last), streams)


def with_stored_parts(dataset: Dataset, reading: Reading) -> Reading:
    """With room, after its own series, for the other strata and denominators of its streams."""
    reports = reading.reports
    more = [k for k in parts_of(reports.streams, dataset.all_streams) if k not in reports.streams]
    if not more:
        return reading
    wider = reports.of_series([*reports.streams, *more])
    partial, summed = reading.partial, reading.summed
    if partial is not None:
        cells = np.unravel_index(partial, reports.values.shape)
        partial = np.ravel_multi_index(cells, wider.values.shape)
    if summed is not None:
        summed = np.pad(summed, ((0, 0), (0, len(more)), (0, 0)))
    return replace(reading, reports=wider, partial=partial, summed=summed)


def merge(
    session: Session,
    dataset: Dataset,
    reading: Reading,
    *,
    save: bool,
    whole_from: int | None = None,
    watch: Callable[[store.Block, store.Cells], None] | None = None,
) -> Changes:
    """Compare with what is stored, and with `save`, write it as the dataset's next revision.

    From the period `whole_from` on, what the file omits is absent. `watch` is shown each piece of
    the file's streams, as it is and as it will be.
    """
    places, reports, changes = load_places(session, dataset), reading.reports, Changes()
    is_partial = np.zeros(reports.values.shape, dtype=bool)
    if reading.partial is not None:
        is_partial.flat[reading.partial] = True
    is_summed = np.zeros_like(is_partial) if reading.summed is None else reading.summed
    if whole_from is not None:
        size = len(reports.values) * len(reports.streams) * len(places.positions)
        limits.check_limit("The span to replace", size, limits.MOST_CELLS, "counts")
        ids = places.locations.ids
        is_partial, is_summed = (
            replace(reports, values=cells.astype(float)).at_locations(ids).values > 0
            for cells in (is_partial, is_summed)
        )
        reports = reports.at_locations(ids)
    position = {id_: index for index, id_ in enumerate(places.all_ids)}
    columns = np.array([position[id_] for id_ in reports.locations])
    mentioned = reports.values != ABSENT
    said = mentioned.copy()
    if whole_from is not None:
        said[whole_from - reports.first :] = True
    for block in blocks(session, dataset, reports.first, reports.last, list(reports.streams)):
        rows = slice(block.first - reports.first, block.first - reports.first + len(block.cells))
        before = block.cells[:, :, columns]
        # Half of an hour's readings, at the edge of a push, must not wipe out the whole hour.
        is_kept = is_partial[rows] & (before >= 0)
        said[rows] &= ~is_kept
        given = np.where(said[rows], reports.values[rows].astype(np.int32), before)
        if reports.has_parts:
            stated = said[rows] & ~is_summed[rows]
            given = strata.merged(before, given, reports.streams, stated)
            said[rows] |= given != before
        count = changes.note(block.first, before, given)
        changes.unchanged += int(np.count_nonzero(mentioned[rows] & (given == before)))
        if watch or (save and count):
            after = block.cells.copy()
            after[:, :, columns] = given
            if watch:
                watch(block, after)
            if save and count:
                store.save_changes(session, dataset, dataset.revision + 1, block, after)
    if save and changes.periods and (changes.unchanged or whole_from is not None):
        mentions.save(session, dataset, reports.first, block.streams, columns, said)
    return changes
