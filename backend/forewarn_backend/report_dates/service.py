"""Saves and loads the report dates that came in files."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import delete, exists, select, update
from sqlalchemy.orm import Session

from forewarn.arrays import Ints
from forewarn.data.panel import Panel, Reports
from forewarn.data.revisions import Revisions
from forewarn.nowcast.pace import PACES
from forewarn_backend.core.database import copy_rows
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.report_dates.tables import CHANGE, DatedCounts

_REACHES_KEPT = 2  # one for a nowcast, and one for its backtest


def save(
    session: Session,
    dataset: Dataset,
    revisions: Revisions | None,
    stored: Reports,
    changed: Collection[int],
) -> None:
    """A file's `revisions`, for the periods that the latest push `changed`.

    `stored` are the counts that it came to. The dataset must be locked.
    """
    if revisions is None or dataset.last_period is None:
        return
    kept_from = dataset.last_period - _REACHES_KEPT * PACES[dataset.calendar.cadence].reach()
    ours = DatedCounts.dataset_id == dataset.id
    session.execute(delete(DatedCounts).where(ours, DatedCounts.period < kept_from))
    session.execute(delete(DatedCounts).where(ours, DatedCounts.revision == dataset.revision))
    periods = [period for period in changed if period >= kept_from]
    rows = _by_row(session, dataset, _ending_at(stored, revisions), periods)
    for old in load(session, dataset, min((period for period, _ in rows), default=kept_from)):
        new = rows.get((old.period, old.stream))
        if new is not None and old.changes and _tells_all_of(new, changes_of(old)):
            key = {name: getattr(old, name) for name in ("period", "stream", "revision")}
            session.execute(update(DatedCounts).where(ours).filter_by(**key).values(changes=b""))
    shared = dataset.revision, int(revisions.known_at[-1]), revisions.is_line_list
    values = (
        (dataset.id, *key, *shared, own.astype(CHANGE).tobytes()) for key, own in rows.items()
    )
    copy_rows(session, DatedCounts, values)


def load(session: Session, dataset: Dataset, first: int) -> Sequence[DatedCounts]:
    """From the period `first`, earliest revision first."""
    query = select(DatedCounts).where(
        DatedCounts.dataset_id == dataset.id,
        DatedCounts.period >= first,
        DatedCounts.revision <= dataset.revision,
    )
    fresh = query.order_by(DatedCounts.revision).execution_options(populate_existing=True)
    return session.scalars(fresh).all()


def has_any(session: Session, dataset: Dataset) -> bool:
    return bool(session.scalar(select(exists().where(DatedCounts.dataset_id == dataset.id))))


def changes_of(row: DatedCounts) -> Ints:
    return np.frombuffer(row.changes, CHANGE).reshape(-1, 3)


def _ending_at(stored: Reports, revisions: Revisions) -> Revisions:
    """Cases with ids are added to those already stored, so each version of a count is too."""
    grid = revisions.latest
    counts = stored.of_series(grid.streams).at_locations(grid.locations)
    final = Panel(grid.calendar, counts.first, grid.streams, grid.locations, counts.values)
    final_values = final.between(grid.first, grid.last).values
    more = np.where((final_values >= 0) & (grid.values >= 0), final_values - grid.values, 0)
    values = np.maximum(revisions.values + more.ravel()[revisions.cells], 0)
    return replace(revisions, values=np.where(revisions.values < 0, revisions.values, values))


def _by_row(
    session: Session, dataset: Dataset, revisions: Revisions, periods: list[int]
) -> dict[tuple[int, int], Ints]:
    """By period and stream's number."""
    grid = revisions.latest
    position = {id_: at for at, id_ in enumerate(load_places(session, dataset).all_ids)}
    positions = np.array([position[id_] for id_ in grid.locations])
    rows, places = np.divmod(revisions.cells, len(grid.locations))
    wanted = np.flatnonzero(np.isin(rows // len(grid.streams) + grid.first, periods))
    wanted = wanted[np.argsort(rows[wanted], kind="stable")]
    columns = revisions.known_at, positions[places], revisions.values.astype(np.int64)
    changes = np.column_stack([column[wanted] for column in columns])
    distinct, starts = np.unique(rows[wanted], return_index=True)
    numbers = dataset.stream_numbers(grid.streams)
    keys = (divmod(row, len(grid.streams)) for row in distinct.tolist())
    parts = zip(keys, np.split(changes, starts[1:]), strict=False)
    return {(grid.first + row, numbers[layer]): part for (row, layer), part in parts}


def _tells_all_of(new: Ints, old: Ints) -> bool:
    """So a feed that sends its whole history each day does not have it stored each day."""
    return bool(new[:, 0].min() <= old[:, 0].min() and np.isin(old[:, 1], new[:, 1]).all())
