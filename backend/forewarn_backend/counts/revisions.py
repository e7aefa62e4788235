"""What each push changed, and when."""

from collections.abc import Iterator
from datetime import UTC
from itertools import islice

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, SUPPRESSED
from forewarn.data.series import Series, is_stream
from forewarn.files.writing import COUNTS_HEADER, count_cells, csv_cell
from forewarn.phrases import quoted
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.arguments import UNNAMED_UPLOAD
from forewarn_backend.counts import store, undos
from forewarn_backend.counts.outlook import in_words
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
    """The revisions, newest first. `before` is a revision."""
    dataset = datasets.find(session, actor, name)
    query = select(Push).where(Push.dataset_id == dataset.id)
    if before is not None:
        query = query.where(Push.revision < before)
    undone_by = undos.undone_by(undos.of_dataset(session, dataset))
    own = ("revision", "received_at", "actor", "added", "corrected", "removed", "kind", "undoes")

    def label(*periods: int | None) -> str:
        return next((dataset.calendar.label(p) for p in periods if p is not None), "")

    return [
        PushOut(
            first=label(push.first_period, dataset.first_period),
            last=label(push.last_period, dataset.last_period),
            summary=_summary(push),
            undone_by=undone_by.get(push.revision),
            **{field: getattr(push, field) for field in own},
        )
        for push in session.scalars(query.order_by(Push.revision.desc()).limit(limit))
    ]


def _summary(push: Push) -> str:
    if push.kind == "undo":
        return f"Undid revision {push.undoes}"
    if push.kind == "stream_removed":
        return f"Removed the stream {quoted(push.about or '')}"
    is_named = push.about not in (None, UNNAMED_UPLOAD)
    return push.kind.capitalize() + (f" from {push.about}" if is_named else "")


def corrections(
    session: Session, actor: Actor, name: str, revision: int, limit: int = 100, skip: int = 0
) -> list[Correction]:
    """The counts that one push replaced or removed, after the first `skip`."""
    dataset = datasets.find(session, actor, name)
    found = _corrections(session, dataset, revision, Mask.of(dataset, actor), skip)
    return list(islice(found, limit))


def _corrections(
    session: Session, dataset: Dataset, revision: int, mask: Mask, skip: int
) -> Iterator[Correction]:
    def shown(value: int) -> str:
        return in_words(SUPPRESSED if mask.hides(value) else value)

    ids = load_places(session, dataset).all_ids
    query = select(ReplacedCells).filter_by(dataset_id=dataset.id, revision=revision)
    for old in session.scalars(query.order_by(ReplacedCells.period, ReplacedCells.stream)).all():
        positions, cells = np.frombuffer(old.positions, CELL), np.frombuffer(old.cells, CELL)
        stream = dataset.all_streams[old.stream]
        had = np.flatnonzero((cells != ABSENT) & (is_stream(stream) or not mask))
        had, skip = had[skip:], max(skip - len(had), 0)
        if not len(had):
            continue
        block = store.load_block(session, dataset, old.period, old.period, [stream])
        store.undo_after(session, dataset, block, revision)
        for position, was in zip(positions[had].tolist(), cells[had].tolist(), strict=True):
            yield Correction(
                location=ids[position],
                time=dataset.calendar.label(old.period),
                stream=Series.of(stream).name,
                was=shown(was),
                became=shown(int(block.cells[0, 0, position])),
            )


def export(
    session: Session, actor: Actor, name: str, first: int | None = None, last: int | None = None
) -> Iterator[str]:
    """Every value that each total has had, with its `as_of`: a file for `forewarn replay`."""
    dataset = datasets.find(session, actor, name)
    note_export(dataset, "every version of the counts", first, last)
    if not dataset.revision:
        return iter([f"{COUNTS_HEADER},as_of\n"])
    first, last = span_within(store.span_ever(session, dataset), first, last)
    history = store.load_history(session, dataset, first, last)
    history = history[np.array(list(map(is_stream, dataset.all_streams)), bool)[history[:, 2]]]
    history[Mask.of(dataset, actor).hides(history[:, -1]), -1] = SUPPRESSED
    query = select(Push.revision, Push.received_at).where(Push.dataset_id == dataset.id)
    received = {
        revision: moment.astimezone(UTC).isoformat(timespec="microseconds")
        for revision, moment in session.execute(query)
    }
    times = [dataset.calendar.label(period) for period in range(first, last + 1)]
    streams = list(map(csv_cell, dataset.all_streams))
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
