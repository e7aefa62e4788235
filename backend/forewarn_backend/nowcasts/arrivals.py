"""A dataset's recent counts in the order in which they became known.

That is when each was pushed, unless its file had an `as_of`. Pushes that were undone are left out.
"""

import numpy as np
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from forewarn.arrays import Ints
from forewarn.data.panel import ABSENT, Reports
from forewarn.data.revisions import Revisions
from forewarn_backend.counts import store, undos
from forewarn_backend.counts.tables import Push, ReplacedCells
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.report_dates import service as report_dates

_REVISION, _ROW, _STREAM, _POSITION, _VALUE, _SECONDS = range(6)


def periods_with_revisions(session: Session, dataset: Dataset, periods: int) -> int:
    """In how many periods a push changed one of its last so many. It reads no counts."""
    replaced = exists().where(
        ReplacedCells.dataset_id == Push.dataset_id, ReplacedCells.revision == Push.revision
    )
    query = select(Push.received_at).where(
        Push.dataset_id == dataset.id,
        Push.last_period > datasets.span(dataset)[1] - periods,
        # A sensor's count that comes late was unknown until then, and not too low.
        replaced if dataset.kind == "cases" else Push.corrected > 0,
    )
    return len(set(map(dataset.calendar.period_at, session.scalars(query))))


def load(session: Session, dataset: Dataset, periods: int, mask: Mask) -> Revisions | None:
    """Of its last so many periods, with a stand-in for each count that the mask hides."""
    first, last = datasets.span(dataset)
    first, places = max(first, last - periods + 1), load_places(session, dataset)
    changes, is_line_list = _changes(session, dataset, first, last)
    keys = (*dataset.streams, *dataset.parts)
    layers = _places_among(dataset.stream_numbers(keys), changes[:, _STREAM])
    on_map = _places_among(places.positions, changes[:, _POSITION])
    shape = (last - first + 1, len(keys), len(places.positions))
    cells = (changes[:, _ROW] * shape[1] + layers) * shape[2] + on_map
    kept = np.flatnonzero((layers >= 0) & (on_map >= 0))
    kept = _not_superseded(kept, cells, changes)
    if not len(kept):
        return None
    kept = kept[np.argsort(changes[kept, _SECONDS], kind="stable")]
    values, latest = mask.filled(changes[kept, _VALUE].astype(float)), np.full(shape, float(ABSENT))
    latest.ravel()[cells[kept]] = values
    reports = Reports(dataset.calendar, first, keys, places.locations.ids, latest)
    known_at = changes[kept, _SECONDS]
    return Revisions(reports, dataset.count_kind, known_at, cells[kept], values, (), is_line_list)


def _changes(session: Session, dataset: Dataset, first: int, last: int) -> tuple[Ints, bool]:
    """Rows with the columns above, and whether the last dated file was a line list.

    Within a revision, what its file said of the past comes before what it stored.
    """
    undone = undos.of_dataset(session, dataset)
    void = {*undone, *undos.undone_by(undone)}
    stored = store.load_history(session, dataset, first, last).astype(np.int64)
    stored = stored[(stored[:, _REVISION] <= dataset.revision)]
    stored = stored[~np.isin(stored[:, _REVISION], list(void))]
    earliest = int(stored[:, _REVISION].min(initial=dataset.revision))
    pushes = select(Push.revision, Push.received_at).where(
        Push.dataset_id == dataset.id, Push.revision.between(earliest, dataset.revision)
    )
    seconds = np.zeros(dataset.revision + 1, dtype=np.int64)
    for revision, received_at in session.execute(pushes):
        seconds[revision] = received_at.timestamp()
    dated = [r for r in report_dates.load(session, dataset, first) if r.revision not in void]
    parts = []
    for row in (row for row in dated if row.period <= last):
        seconds[row.revision] = min(seconds[row.revision], row.newest)
        when, position, value = report_dates.changes_of(row).T
        keys = np.broadcast_to([row.revision, row.period - first, row.stream], (len(when), 3))
        parts.append(np.column_stack([keys, position, value, when]))
    parts.append(np.column_stack([stored, seconds[stored[:, _REVISION]]]))
    return np.concatenate(parts), bool(dated) and dated[-1].is_line_list


def _not_superseded(kept: Ints, cells: Ints, changes: Ints) -> Ints:
    """A later push's account of a count replaces the earlier ones, from the time that it starts."""
    kept = kept[np.lexsort((changes[kept, _REVISION], cells[kept]))]
    _, moments = np.unique(changes[kept, _SECONDS], return_inverse=True)
    order = cells[kept] * (len(kept) + 1) + moments
    soonest_after = np.minimum.accumulate(order[::-1])[::-1]
    return np.asarray(kept[order < np.append(soonest_after[1:], np.iinfo(np.int64).max)])


def _places_among(wanted: Ints | tuple[int, ...], numbers: Ints) -> Ints:
    """Where each number comes in `wanted`, or else -1."""
    places = np.full(max(*wanted, int(numbers.max(initial=0))) + 1, -1)
    places[np.array(wanted)] = np.arange(len(wanted))
    return places[numbers]
