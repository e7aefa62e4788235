from datetime import date, datetime

from sqlalchemy.orm import Mapped, mapped_column

from forewarn_backend.core.database import Table, now
from forewarn_backend.datasets.tables import of_dataset


class DateNote(Table):
    """What an officer knows of a day, such as that schools reopened."""

    __tablename__ = "date_notes"

    id: Mapped[int] = mapped_column(primary_key=True)
    dataset_id: Mapped[int] = of_dataset()
    day: Mapped[date]
    text: Mapped[str]
    by: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=now)


class SavedView(Table):
    __tablename__ = "saved_views"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    query: Mapped[str]  # of the Trends page's address
