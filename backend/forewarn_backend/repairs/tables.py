from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from forewarn_backend.core.database import Table


class DoubtedAlert(Table):
    """One that was raised on a map which has been undone, until its monitor has replayed."""

    __tablename__ = "doubted_alerts"

    alert_id: Mapped[int] = mapped_column(
        ForeignKey("alerts.id", ondelete="CASCADE"), primary_key=True
    )
    revision: Mapped[int]  # that brought the map
