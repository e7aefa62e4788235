from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from forewarn.data.results import Json
from forewarn_backend.core.database import Table


class AdjustedLabel(Table):
    """The periods and places that an officer says a confirmed alert's outbreak affected."""

    __tablename__ = "adjusted_labels"

    alert_id: Mapped[int] = mapped_column(
        ForeignKey("alerts.id", ondelete="CASCADE"), primary_key=True
    )
    spans: Mapped[Json]  # by location, its first and last periods
