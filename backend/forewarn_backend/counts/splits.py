"""Stores, by revision, how DHIS2's totals are split into categories."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sqlalchemy import func, insert, select, tuple_
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, LARGEST_COUNT, MISSING
from forewarn.errors import InputError
from forewarn.phrases import quoted
from forewarn_backend.counts.tables import Categories, Splits
from forewarn_backend.datasets.tables import Dataset

Cell = tuple[int, int, str]  # period, the stream's number, and location
Split = dict[str, int]  # by category
Given = dict[str, int | None]  # as a file gives it: None where a category was deleted


def sum_of(split: Split | Given) -> int:
    values = [value for value in split.values() if value is not None]
    return max((value for value in values if value < 0), default=sum(values))


def total_of(dataset: Dataset, cell: Cell, split: Split) -> int:
    total = sum_of(split) if split or dataset.kind == "cases" else MISSING
    if total > LARGEST_COUNT:
        raise InputError(f"The categories of {quoted(cell[2])} add up to over {LARGEST_COUNT:,}.")
    return total


def overlaid(count: int, known: Split | None, given: Given) -> Split | None:
    """A count's split once a file has given some categories. None if the count stays as it is."""
    is_deletion = all(value is None for value in given.values())
    if is_deletion and (count == ABSENT or (known is None and list(given) != [""])):
        return None
    return {name: n for name, n in {**(known or {}), **given}.items() if n is not None}


class Known:
    """Each cell's latest split in a span. It holds only while it adds up to the stored count."""

    def __init__(self, session: Session, dataset: Dataset, first: int, last: int) -> None:
        self._dataset = dataset
        self.latest: dict[Cell, Split] = {}
        query = select(Categories).where(
            Categories.dataset_id == dataset.id, Categories.period.between(first, last)
        )
        self._undated = {
            ((row.period, row.stream, row.location), row.total): row.split
            for row in session.scalars(query)
        }

    def of(self, cell: Cell, count: int) -> Split | None:
        if (split := self.latest.get(cell)) is None:
            return self._undated.get((cell, count))
        return split if total_of(self._dataset, cell, split) == count else None


def load(session: Session, dataset: Dataset, first: int, last: int) -> Known:
    known = Known(session, dataset, first, last)
    key, own = (Splits.period, Splits.stream), Splits.dataset_id == dataset.id
    newest = select(*key, func.max(Splits.revision)).where(own, Splits.period.between(first, last))
    is_newest = tuple_(*key, Splits.revision).in_(newest.group_by(*key).correlate(None))
    query = select(*key, Splits.resulting).where(own, Splits.period.between(first, last), is_newest)
    for period, stream, resulting in session.execute(query):
        known.latest |= {(period, stream, id_): split for id_, split in resulting.items()}
    return known


def history(session: Session, dataset: Dataset, first: int, last: int) -> Sequence[Splits]:
    within = (Splits.dataset_id == dataset.id, Splits.period.between(first, last))
    return session.scalars(select(Splits).where(*within)).all()


def save(
    session: Session,
    dataset: Dataset,
    rows: set[tuple[int, int]],
    resulting: Mapping[Cell, Split],
    given: Mapping[Cell, Given],
    *,
    is_whole: bool = False,
) -> None:
    """For the next revision. `rows` are periods and streams, and `resulting` has all of each."""
    by_row: dict[tuple[str, int, int], dict[str, object]] = defaultdict(dict)
    for column, cells in (("resulting", resulting), ("given", given)):
        for (period, stream, location), split in cells.items():
            by_row[column, period, stream][location] = split
    shared = {"dataset_id": dataset.id, "revision": dataset.revision + 1, "is_whole": is_whole}
    values = [
        shared
        | {"period": period, "stream": stream}
        | {column: by_row[column, period, stream] for column in ("resulting", "given")}
        for period, stream in rows
    ]
    if values:
        session.execute(insert(Splits), values)
