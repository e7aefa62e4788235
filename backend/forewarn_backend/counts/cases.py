"""Keeps where each case of a line list is, so that a later file can add to them or move them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import ARRAY, Text, any_, cast, select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from forewarn.arrays import Bools
from forewarn.data.panel import ABSENT, Reports, places_of
from forewarn.data.series import Series, parts_of
from forewarn.files import limits
from forewarn.files.counts import Reading
from forewarn_backend.core.database import copy_rows
from forewarn_backend.counts import store, undos
from forewarn_backend.counts.tables import Case
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset


class Cell(NamedTuple):
    period: int
    series: str
    location: str

    @property
    def total(self) -> "Cell":
        return self._replace(series=Series.of(self.series).stream)


@dataclass(frozen=True)
class Moves:
    """The cases that a file adds or moves, and under None those that it takes away."""

    to: Mapping[str, Cell | None]

    def save(self, session: Session, dataset: Dataset) -> None:
        """As the dataset's next revision, once it has all their series."""
        number = places_of(tuple(dataset.all_streams))
        position = places_of(load_places(session, dataset).all_ids)
        rows = (
            (dataset.id, id_, dataset.revision + 1)
            + ((cell.period, number[cell.series], position[cell.location]) if cell else (None,) * 3)
            for id_, cell in self.to.items()
        )
        copy_rows(session, Case, rows)


def counted(
    session: Session, dataset: Dataset, reading: Reading, *, is_whole: bool
) -> tuple[Reading, Moves]:
    """With the count of all its cases in each cell that the file's cases enter or leave.

    If the file `is_whole`, the cases of its span and streams that it omits are gone.
    """
    assert reading.cases is not None
    own, reports = reading.cases, reading.reports
    cells = map(Cell, own.periods.tolist(), own.series, own.locations)
    given: dict[str, Cell | None] = dict(zip(own.ids, cells, strict=True))
    before = standing(session, dataset, ids=own.ids)
    periods = [reports.first, reports.last, *(cell.period for cell in before.values())]
    before |= standing(session, dataset, range(min(periods), max(periods) + 1))
    if is_whole:
        spanned = (i for i, c in before.items() if c.period in reports.periods)
        given = (
            dict.fromkeys(i for i in spanned if before[i].total.series in reports.streams) | given
        )
    touched = {c.total for id_, cell in given.items() for c in (cell, before.get(id_)) if c}
    after = {id_: cell for id_, cell in (before | given).items() if cell and cell.total in touched}
    moves = Moves({id_: cell for id_, cell in given.items() if cell != before.get(id_)})
    recounted = _reports(dataset, reports, touched, _tally(after.values()))
    return replace(reading, reports=recounted, summed=None, revisions=None), moves


def standing(
    session: Session,
    dataset: Dataset,
    periods: range | None = None,
    ids: list[str] | None = None,
    void: Collection[int] | None = None,
) -> dict[str, Cell]:
    """Where the cases of some periods are, or these cases, but for the `void` revisions."""
    if void is None:
        void = undos.undone_by(undos.of_dataset(session, dataset))
    ours = Case.dataset_id == dataset.id
    query = select(Case.id, Case.period, Case.stream, Case.position)
    query = query.where(ours, Case.revision.not_in(list(void)))
    if periods is not None:
        ever = select(Case.id).where(ours, Case.period.between(periods[0], periods[-1]))
        query = query.where(Case.id.in_(ever))
    if ids is not None:
        query = query.where(Case.id == any_(cast(ids, ARRAY(Text))))
    rows = session.execute(query.ext(distinct_on(Case.id)).order_by(Case.id, Case.revision.desc()))
    locations = load_places(session, dataset).all_ids
    return {
        id_: Cell(period, dataset.all_streams[stream], locations[position])
        for id_, period, stream, position in rows
        if period is not None and stream is not None and position is not None
        if periods is None or period in periods
    }


def leaving_with(session: Session, dataset: Dataset, stream: str) -> Moves:
    own = (id_ for id_, cell in standing(session, dataset).items() if cell.total.series == stream)
    return Moves(dict.fromkeys(own))


def exist(session: Session, dataset: Dataset, streams: Collection[str]) -> bool:
    own = [at for at, key in enumerate(dataset.all_streams) if Series.of(key).stream in streams]
    query = select(Case.id).where(Case.dataset_id == dataset.id, Case.stream.in_(own))
    return session.scalar(query.limit(1)) is not None


def revisions(session: Session, dataset: Dataset) -> set[int]:
    """Those that changed a case."""
    return set(session.scalars(select(Case.revision).filter_by(dataset_id=dataset.id).distinct()))


def recount(
    session: Session,
    dataset: Dataset,
    block: store.Block,
    cells: store.Cells,
    wanted: Bools,
    void: Collection[int],
) -> None:
    """Give the `wanted` of a block's `cells` the count of the cases that stand without `void`."""
    periods = range(block.first, block.first + len(cells))
    layer = {dataset.all_streams[number]: at for number, at in block.layers.items()}
    position, counts = places_of(load_places(session, dataset).all_ids), np.zeros_like(cells)
    for cell, count in _tally(standing(session, dataset, periods, void=void).values()).items():
        counts[cell.period - block.first, layer[cell.series], position[cell.location]] = count
    np.copyto(cells, counts, where=wanted & ((cells >= 0) | (counts > 0)))


def _tally(cells: Collection[Cell]) -> Counter[Cell]:
    """A case with a stratum is in its stream's total too."""
    return Counter(each for cell in cells for each in {cell, cell.total})


def _reports(
    dataset: Dataset, like: Reports, touched: Collection[Cell], tally: Mapping[Cell, int]
) -> Reports:
    streams = sorted({cell.series for cell in touched})
    parts = parts_of(streams, [*dataset.all_streams, *like.streams])
    keys = (*streams, *(k for k in dict.fromkeys(parts) if not Series.of(k).is_denominator))
    locations = tuple(sorted({cell.location for cell in touched}))
    first, last = (end(cell.period for cell in touched) for end in (min, max))
    shape = last - first + 1, len(keys), len(locations)
    limits.check_limit("The span of these cases", int(np.prod(shape)), limits.MOST_CELLS, "counts")
    values, layer, place = np.full(shape, float(ABSENT)), places_of(keys), places_of(locations)
    for cell in _with_strata(touched, keys):
        values[cell.period - first, layer[cell.series], place[cell.location]] = tally.get(cell, 0)
    return Reports(like.calendar, first, keys, locations, values)


def _with_strata(totals: Collection[Cell], keys: tuple[str, ...]) -> Iterator[Cell]:
    series = {stream: [stream, *parts_of([stream], keys)] for stream in {c.series for c in totals}}
    return (cell._replace(series=key) for cell in totals for key in series[cell.series])
