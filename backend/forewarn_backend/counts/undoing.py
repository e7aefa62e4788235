"""Works out what the counts would be had some pushes never come."""

from calendar import day_name
from collections import defaultdict
from collections.abc import Collection

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.arrays import Ints
from forewarn.data.panel import ABSENT
from forewarn.data.series import sums_among
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts import cases, mentions, store, strata
from forewarn_backend.counts.merging import Changes, blocks
from forewarn_backend.counts.tables import Mentions, Push, Splits
from forewarn_backend.counts.undoing_splits import Recount
from forewarn_backend.datasets.tables import Dataset


def restore(session: Session, dataset: Dataset, push: Push, void: Collection[int]) -> Changes:
    """Save, as the next revision, the counts that `push` gave as they are without `void`."""
    changes = Changes()
    if (span := _span(session, dataset, push)) is None:
        return changes
    moved, of_cases = _in_other_weeks(session, dataset), cases.revisions(session, dataset)
    for block in blocks(session, dataset, *span, dataset.all_streams):
        after = _without(session, dataset, block, void, moved, of_cases)
        if changes.note(block.first, block.cells, after):
            store.save_changes(session, dataset, dataset.revision + 1, block, after)
    return changes


def _span(session: Session, dataset: Dataset, push: Push) -> tuple[int, int] | None:
    """Of the counts and the categories that it gave."""
    source = session.get(Mentions, (dataset.id, push.revision)) or push
    query = select(func.min(Splits.period), func.max(Splits.period))
    split = session.execute(query.filter_by(dataset_id=dataset.id, revision=push.revision)).one()
    ends = [end for end in (source.first_period, source.last_period, *split) if end is not None]
    return (min(ends), max(ends)) if ends else None


def _in_other_weeks(session: Session, dataset: Dataset) -> dict[int, int]:
    """The revisions whose weeks began on another day than they do now, with that day."""
    query = select(Push.revision, Push.week_starts_on).filter_by(dataset_id=dataset.id)
    found = session.execute(query) if dataset.cadence == "week" else ()
    return {revision: day for revision, day in found if day not in (None, dataset.week_starts_on)}


def _without(
    session: Session,
    dataset: Dataset,
    block: store.Block,
    void: Collection[int],
    moved: dict[int, int],
    of_cases: Collection[int],
) -> store.Cells:
    """Going back in time, each cell takes its value from the first push to give it that counts."""
    state, width = block.cells.copy(), block.cells.shape[2]
    flat, rows = state.reshape(-1), state.reshape(-1, width)
    result, is_open = np.full_like(flat, ABSENT), np.ones(len(flat), dtype=bool)
    replaced: dict[int, list[tuple[Ints, store.Cells]]] = defaultdict(list)
    for revision, (row, stream), positions, cells in store.replaced_after(session, dataset, block):
        start = (row * state.shape[1] + stream) * width
        replaced[revision].append((start + positions.astype(np.int64), cells))
    begun: dict[int, list[int]] = defaultdict(list)
    for row, revision in enumerate(block.first_revision.ravel().tolist()):
        begun[revision].append(row)
    said, recount = mentions.overlapping(session, dataset, block), Recount(session, dataset, block)
    keys = [dataset.all_streams[number] for number in block.streams]
    has_strata = bool(sums_among(keys))
    sums_then = np.full_like(flat, ABSENT)  # of each total's strata, when the total was given
    is_of_cases = np.zeros(len(flat), dtype=bool)

    for revision in sorted({*replaced, *begun, *said} - {0}, reverse=True):
        new_rows = np.array(begun[revision], dtype=np.int64)
        if revision not in void:
            row_of, positions_of = np.nonzero(rows[new_rows] != ABSENT)
            parts = [new_rows[row_of] * width + positions_of, *(p for p, _ in replaced[revision])]
            parts += [mentions.cells_in(block, said[revision])] if revision in said else []
            given = np.concatenate(parts)
            recount.note(revision, given, flat)
            given = given[is_open[given]]
            if revision in moved and (flat[given] != ABSENT).any():
                raise ConflictError(
                    f"That would bring back the counts of revision {revision}, whose weeks began "
                    f"on {day_name[moved[revision]]}. The dataset's weeks now begin on "
                    f"{day_name[dataset.week_starts_on or 0]}, so they would move. To go back, "
                    "undo the later counts and send that file again."
                )
            result[given], is_open[given] = flat[given], False
            is_of_cases[given] = revision in of_cases
            if has_strata and len(given):
                sums_then[given] = strata.sums(state, keys).reshape(-1)[given]
        rows[new_rows] = ABSENT
        for places, cells in replaced[revision]:
            flat[places] = cells
    recount.apply(result, void)
    restored = result.reshape(state.shape)
    if has_strata:
        restored = strata.moved(
            restored, sums_then.reshape(state.shape), strata.sums(restored, keys)
        )
    if is_of_cases.any():
        cases.recount(session, dataset, block, restored, is_of_cases.reshape(state.shape), void)
    return restored
