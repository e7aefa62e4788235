from datetime import date, datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import Dataset, of_dataset


class BulletinPlan(Table):
    """How a dataset's bulletins look, and when the next is made."""

    __tablename__ = "bulletin_plans"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    settings: Mapped[Json]  # see `BulletinSettings`
    logo: Mapped[bytes | None] = mapped_column(deferred=True)
    due_at: Mapped[datetime | None]

    dataset: Mapped[Dataset] = relationship()


class Bulletin(Table):
    """It never changes: both files are kept as they were made."""

    __tablename__ = "bulletins"
    __table_args__ = (Index(None, "dataset_id", "id"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    dataset_id: Mapped[int] = of_dataset()
    title: Mapped[str]
    first_day: Mapped[date]
    last_day: Mapped[date]
    revision: Mapped[int]
    summary: Mapped[str]
    commentary: Mapped[str]
    areas: Mapped[list[str]]  # none if it is of the whole map
    # Who may read it goes by these two, since the areas and the mask may change afterwards.
    locations: Mapped[list[str]]
    masked_below: Mapped[int]
    created_by: Mapped[str]
    created_at: Mapped[datetime]
    pdf: Mapped[bytes] = mapped_column(deferred=True)
    docx: Mapped[bytes] = mapped_column(deferred=True)
