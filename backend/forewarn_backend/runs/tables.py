from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import Double, Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn_backend.core.database import Table, now
from forewarn_backend.monitors.tables import SavedMonitor, of_monitor


class SavedRun(Table):
    __tablename__ = "runs"
    __table_args__ = (
        UniqueConstraint("monitor_id", "period", "revision", "fingerprint"),
        Index("runs_unfinished_idx", "wake_at", postgresql_where=text("finished_at IS NULL")),
        Index(None, "monitor_id", "created_at"),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    monitor_id: Mapped[int] = of_monitor()
    period: Mapped[int]
    revision: Mapped[int]  # of the dataset's counts
    fingerprint: Mapped[str]
    settings: Mapped[Json]
    lane: Mapped[str]
    status: Mapped[str] = mapped_column(default="queued")
    attempts: Mapped[int] = mapped_column(default=0)
    # Its lease: the tick wakes a worker for it again at this time, unless one is at work on it.
    wake_at: Mapped[datetime] = mapped_column(default=now)
    share_done: Mapped[float] = mapped_column(Double, default=0)
    result: Mapped[Json | None]
    error: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    finished_at: Mapped[datetime | None]

    monitor: Mapped[SavedMonitor] = relationship()
