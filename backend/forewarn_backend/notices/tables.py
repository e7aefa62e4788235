from sqlalchemy import Index, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn_backend.core.database import Table
from forewarn_backend.monitors.tables import SavedMonitor, of_monitor


class SavedNotice(Table):
    """Kept by monitor, so that no run waits for another's."""

    __tablename__ = "notices"
    __table_args__ = (
        Index(None, "monitor_id", "end"),
        Index("notices_due_idx", "id", postgresql_where=text("news = 'due'")),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    monitor_id: Mapped[int] = of_monitor()
    kind: Mapped[str]
    locations: Mapped[list[str]]
    start: Mapped[int]
    end: Mapped[int]
    news: Mapped[str | None]  # "due" once a live run has seen it, and then "told"

    monitor: Mapped[SavedMonitor] = relationship(lazy="joined", innerjoin=True)
