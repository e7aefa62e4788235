from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn_backend.core.database import Lock, Table, now
from forewarn_backend.monitors.tables import SavedMonitor, of_monitor
from forewarn_backend.work.attempts import Attempted

OVERTAKEN = "The monitor was changed, or its dataset was, before this run ended. Ask for it again."


class SavedRun(Attempted, Table):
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
    # A run does the new periods first, and then whatever history needs. Each has its own claim.
    in_history: Mapped[bool]
    status: Mapped[str] = mapped_column(default="queued")
    result: Mapped[Json | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    finished_at: Mapped[datetime | None]

    monitor: Mapped[SavedMonitor] = relationship()

    @property
    def lock(self) -> tuple[Lock, int]:
        return Lock.HISTORY if self.in_history else Lock.MONITOR, self.monitor_id
