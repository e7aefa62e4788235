"""Counts are stored a row per period and stream, as an array over the locations.

Arrays are little-endian 32-bit integers, by location position, with the negative codes of
`forewarn.panel`. A row is short when locations were added after it: those are absent.
One whose counts have all been taken away is empty: it stays, for the sake of its history.
"""

from datetime import datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column

from forewarn.data.results import Json
from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import of_dataset

CELL = "<i4"


class CountRow(Table):
    __tablename__ = "count_rows"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    stream: Mapped[int] = mapped_column(primary_key=True)
    first_revision: Mapped[int]
    cells: Mapped[bytes]


class ReplacedCells(Table):
    """What a push overwrote. Append-only: undoing these gives what was known before."""

    __tablename__ = "replaced_cells"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    stream: Mapped[int] = mapped_column(primary_key=True)
    positions: Mapped[bytes]
    cells: Mapped[bytes]


class Push(Table):
    """A revision, and the span of periods that it changed. A new map changes none."""

    __tablename__ = "pushes"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    received_at: Mapped[datetime]
    actor: Mapped[str]
    first_period: Mapped[int | None]
    last_period: Mapped[int | None]
    added: Mapped[int]
    corrected: Mapped[int]
    removed: Mapped[int]
    kind: Mapped[str]  # see `schemas.PushKind`
    about: Mapped[str | None]  # the name of its file, source or stream
    undoes: Mapped[int | None]
    week_starts_on: Mapped[int | None]  # what its periods meant, in a weekly dataset


class Mentions(Table):
    """The cells that a push gave, where those are more than it changed."""

    __tablename__ = "mentions"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    first_period: Mapped[int]
    last_period: Mapped[int]
    streams: Mapped[bytes]
    positions: Mapped[bytes]
    bits: Mapped[bytes]  # by [period, stream, position], packed and compressed


class ReplacedMap(Table):
    """The map as it was before a revision."""

    __tablename__ = "replaced_maps"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    geographic: Mapped[bool]
    placing: Mapped[str]
    locations: Mapped[list[Json]]  # as `places.on_map` gives them
    last_alert: Mapped[int]  # the highest id so far: later alerts were raised on later maps


class Splits(Table):
    """The categories behind a row's totals, at each revision that gave or undid any."""

    __tablename__ = "splits"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    stream: Mapped[int] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    given: Mapped[Json]  # by location and category, as the file had them
    is_whole: Mapped[bool]  # the file replaced its span, and so the categories that it omits
    resulting: Mapped[Json]  # the latest split of every location that has had one


class Categories(Table):
    """From schema 0009 and before, and only read: the last split of each total of a cell."""

    __tablename__ = "categories"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    stream: Mapped[int] = mapped_column(primary_key=True)
    location: Mapped[str] = mapped_column(primary_key=True)
    total: Mapped[int] = mapped_column(primary_key=True)
    split: Mapped[Json]


class Case(Table):
    """Where a revision put a case of a line list. With no period, it took the case away."""

    __tablename__ = "cases"
    __table_args__ = (Index(None, "dataset_id", "period"),)

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    id: Mapped[str] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    period: Mapped[int | None]
    stream: Mapped[int | None]  # the number of its stratum, if it has one
    position: Mapped[int | None]


class Layout(Table):
    """The import settings that were chosen for files with certain columns."""

    __tablename__ = "layouts"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)  # a digest of the columns
    file: Mapped[str]  # the last that they were chosen for
    options: Mapped[Json]  # those that differ from the dataset's
    chosen_at: Mapped[datetime]
