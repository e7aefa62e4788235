"""Which locations have stopped sending. gaps.py has the rule."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.arrays import Bools, Ints
from forewarn.data.panel import check_streams
from forewarn_backend.counts import gaps, store
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

# A location that has sent nothing in so many periods is no longer one that usually sends.
_REMEMBERED_PERIODS = {"hour": 6 * 168, "day": 400, "week": 112}
_MOST_CELLS_REMEMBERED = 12_000_000
_FEWEST_REMEMBERED = 8


def silent_locations(
    session: Session, dataset: Dataset, period: int, streams: Sequence[str] | None = None
) -> list[str]:
    """The ids of those that usually send, and up to `period` have not for longer than is usual.

    `period` should be complete. A row in any stream breaks a location's silence: give `streams`
    to heed only those, or one at a time to find a stream that has stopped while others go on.
    The counts are read once for each period and each push that reaches it, whatever the streams.
    """
    check_streams(streams or (), dataset.streams)
    if not dataset.has_counts or period < datasets.span(dataset)[0]:
        return []
    layers = [dataset.streams.index(stream) for stream in streams or dataset.streams]
    silent, without = (each[layers] for each in _at(session, dataset, period))
    # A rare stream's last row may have come just after a common one stopped.
    long_enough = np.minimum(without, gaps.JUDGED_PERIODS[dataset.calendar.cadence])
    found = (silent & (without.min(axis=0) >= long_enough)).any(axis=0)
    ids = load_places(session, dataset).locations.ids
    return [ids[place] for place in np.flatnonzero(found).tolist()]


def remembered_periods(session: Session, dataset: Dataset) -> int:
    """How far back to look for what is usual. It is less for a very large dataset."""
    width = len(load_places(session, dataset).all_ids) * len(dataset.streams)
    affordable = max(_MOST_CELLS_REMEMBERED // width, _FEWEST_REMEMBERED)
    return min(_REMEMBERED_PERIODS[dataset.calendar.cadence], affordable)


def _at(session: Session, dataset: Dataset, period: int) -> tuple[Bools, Ints]:
    """By [stream, location]: whether it is silent, and its periods since a count."""
    reaching = select(Push.revision).where(
        Push.dataset_id == dataset.id, Push.first_period <= period
    )
    revision = session.scalar(reaching.order_by(Push.revision.desc()).limit(1))
    slot = _slot(str(session.get_bind().engine.url), dataset.id, dataset.layout, revision, period)
    if not slot:
        # If the whole feed has stopped, what is usual is what came before that.
        first, last = datasets.span(dataset)
        last = min(period, last + gaps.JUDGED_PERIODS[dataset.calendar.cadence])
        first = max(first, last - remembered_periods(session, dataset) + 1)
        streams = store.load_cells(session, dataset, first, last).swapaxes(0, 1)
        how = (last - first, dataset.calendar, dataset.count_kind)
        silent = np.array([gaps.silences(cells, *how)[0] for cells in streams])
        without = np.array([gaps.periods_without(gaps.has_count(cells)) for cells in streams])
        slot.append((silent, without))
    return slot[0]


@lru_cache(maxsize=64)
def _slot(
    database: str, dataset_id: int, layout: str, revision: int | None, period: int
) -> list[tuple[Bools, Ints]]:
    return []
