"""What each push changed, and when."""

from collections.abc import Iterator
from datetime import UTC
from itertools import islice

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, SUPPRESSED
from forewarn.files.writing import COUNTS_HEADER, count_cells, csv_cell
from forewarn_backend.access.actor import Actor
from forewarn_backend.counts import store
from forewarn_backend.counts.schemas import Correction, PushOut
from forewarn_backend.counts.service import note_export, span_within
from forewarn_backend.counts.tables import CELL, Push, ReplacedCells
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_ROWS_AT_ONCE = 50_000


def pushes(
    session: Session, actor: Actor, name: str, before: int | None = None, limit: int = 100
) -> list[PushOut]:
    """Those that changed something, newest first. `before` is a revision."""
    dataset = datasets.find(session, actor, name)
    query = select(Push).where(Push.dataset_id == dataset.id)
    if before is not None:
        query = query.where(Push.revision < before)
    label, own = dataset.calendar.label, ("revision", "received_at", "actor", "added", "corrected")
    return [
        PushOut(
            first=label(push.first_period),
            last=label(push.last_period),
            **{field: getattr(push, field) for field in own},
        )
        for push in session.scalars(query.order_by(Push.revision.desc()).limit(limit))
    ]


def corrections(
    session: Session, actor: Actor, name: str, revision: int, limit: int = 100
) -> list[Correction]:
    """The first counts that one push replaced."""
    dataset = datasets.find(session, actor, name)
    return list(islice(_corrections(session, dataset, revision, Mask.of(dataset, actor)), limit))


def _corrections(
    session: Session, dataset: Dataset, revision: int, mask: Mask
) -> Iterator[Correction]:
    def shown(value: int) -> str:
        if value == SUPPRESSED or mask.hides(value):
            return "suppressed"
        return str(value) if value >= 0 else "missing"

    ids = load_places(session, dataset).all_ids
    query = select(ReplacedCells).filter_by(dataset_id=dataset.id, revision=revision)
    for old in session.scalars(query.order_by(ReplacedCells.period, ReplacedCells.stream)).all():
        positions, cells = np.frombuffer(old.positions, CELL), np.frombuffer(old.cells, CELL)
        if not (had := cells != ABSENT).any():
            continue
        block = store.load_block(session, dataset, old.period, old.period)
        store.undo_after(session, dataset, block, revision)
        for position, was in zip(positions[had].tolist(), cells[had].tolist(), strict=True):
            yield Correction(
                location=ids[position],
                time=dataset.calendar.label(old.period),
                stream=dataset.streams[old.stream],
                was=shown(was),
                became=shown(int(block.cells[0, old.stream, position])),
            )


def export(
    session: Session, actor: Actor, name: str, first: int | None = None, last: int | None = None
) -> Iterator[str]:
    """Every value that each count has had, with its `as_of`: a file for `forewarn replay`."""
    dataset = datasets.find(session, actor, name)
    note_export(dataset, "every version of the counts", first, last)
    if not dataset.revision:
        return iter([f"{COUNTS_HEADER},as_of\n"])
    first, last = span_within(dataset, first, last)
    history = store.load_history(session, dataset, first, last)
    history[Mask.of(dataset, actor).hides(history[:, -1]), -1] = SUPPRESSED
    query = select(Push.revision, Push.received_at).where(Push.dataset_id == dataset.id)
    received = {
        revision: moment.astimezone(UTC).isoformat(timespec="microseconds")
        for revision, moment in session.execute(query)
    }
    times = [dataset.calendar.label(period) for period in range(first, last + 1)]
    streams = list(map(csv_cell, dataset.streams))
    ids = list(map(csv_cell, load_places(session, dataset).all_ids))

    def lines() -> Iterator[str]:
        yield f"{COUNTS_HEADER},as_of\n"
        for start in range(0, len(history), _ROWS_AT_ONCE):
            yield "".join(
                f"{ids[place]},{times[row]},{streams[stream]},{count_cells(value)},{received[when]}\n"
                for when, row, stream, place, value in history[
                    start : start + _ROWS_AT_ONCE
                ].tolist()
            )

    return lines()
