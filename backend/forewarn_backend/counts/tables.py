"""Counts are stored a row per period and stream, as an array over the locations.

Arrays are little-endian 32-bit integers, by location position, with the negative codes of
`forewarn.panel`. A row is short when locations were added after it: those are absent.
"""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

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
    """A push that changed something, and the span of periods that it changed."""

    __tablename__ = "pushes"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    received_at: Mapped[datetime]
    actor: Mapped[str]
    first_period: Mapped[int]
    last_period: Mapped[int]
    added: Mapped[int]
    corrected: Mapped[int]
