from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey, Index, false, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import Dataset, of_dataset
from forewarn_backend.monitors.tables import SavedMonitor


class SavedAlert(Table):
    """Raised by a monitor, or else by a scheduled study."""

    __tablename__ = "alerts"
    __table_args__ = (
        Index(None, "dataset_id"),
        Index(None, "monitor_id", "opened"),
        Index("alerts_open_idx", "monitor_id", postgresql_where=text("resolved IS NULL")),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    public_id: Mapped[UUID] = mapped_column(unique=True)
    dataset_id: Mapped[int] = of_dataset()
    monitor_id: Mapped[int | None] = mapped_column(ForeignKey("monitors.id", ondelete="CASCADE"))
    study: Mapped[str | None]  # the name of its schedule
    opened: Mapped[int]
    resolved: Mapped[int | None]
    state: Mapped[Json]  # the tracker's memory of it
    summary: Mapped[str]
    level: Mapped[str] = mapped_column(server_default="ordinary")  # as in `state`, for filters
    announced: Mapped[bool]  # False for one that only a replay of history has seen
    kept: Mapped[bool]  # once announced or worked on. A replay then leaves it as people know it
    superseded: Mapped[bool] = mapped_column(default=False)  # the present settings do not find it

    dataset: Mapped[Dataset] = relationship(lazy="joined", innerjoin=True)
    monitor: Mapped[SavedMonitor | None] = relationship(lazy="selectin")
    triage: Mapped["Triage | None"] = relationship(lazy="joined", viewonly=True)


class DraftAlert(Table):
    """One that a draft has followed to its end. Nobody sees it until the draft takes over."""

    __tablename__ = "draft_alerts"

    timeline_id: Mapped[int] = mapped_column(
        ForeignKey("timelines.id", ondelete="CASCADE"), primary_key=True
    )
    public_id: Mapped[UUID] = mapped_column(primary_key=True)
    state: Mapped[Json]


class Triage(Table):
    """What people have decided. Apart from the alert, so that a run never holds an officer up."""

    __tablename__ = "alert_triage"

    alert_id: Mapped[int] = mapped_column(
        ForeignKey("alerts.id", ondelete="CASCADE"), primary_key=True
    )
    acknowledged_by: Mapped[str | None]
    assignee: Mapped[str | None]
    snoozed_until: Mapped[datetime | None]
    verdict: Mapped[str | None]
    event_type: Mapped[str | None]
    # An extreme count has come since these were decided. They stand, but it needs another look.
    escalated: Mapped[bool] = mapped_column(server_default=false())


class Remark(Table):
    """A comment, or a step of triage in words."""

    __tablename__ = "alert_remarks"

    id: Mapped[int] = mapped_column(primary_key=True)
    alert_id: Mapped[int] = mapped_column(ForeignKey("alerts.id", ondelete="CASCADE"), index=True)
    at: Mapped[datetime]
    by: Mapped[str]
    kind: Mapped[str]
    text: Mapped[str]
