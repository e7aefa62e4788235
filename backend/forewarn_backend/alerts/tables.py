from datetime import datetime
from typing import TYPE_CHECKING
from uuid import UUID

from sqlalchemy import ForeignKey, Index, false, func, select, text
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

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
        Index("alerts_corrected_idx", "id", postgresql_where=text("corrected_from IS NOT NULL")),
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
    revision: Mapped[int] = mapped_column(server_default="0")  # of the counts behind its figures
    # Its summary as people last heard it, while they have yet to be told of a correction.
    corrected_from: Mapped[str | None]

    dataset: Mapped[Dataset] = relationship(lazy="joined", innerjoin=True)
    monitor: Mapped[SavedMonitor | None] = relationship(lazy="selectin")
    triage: Mapped["Triage | None"] = relationship(lazy="joined", viewonly=True)
    if TYPE_CHECKING:
        version: Mapped[int]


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

    def is_snoozed(self, at: datetime) -> bool:
        return self.snoozed_until is not None and at < self.snoozed_until

    def is_dealt_with(self, at: datetime) -> bool:
        """A snooze that has run out asks for another look, unless there is a verdict."""
        if self.escalated:
            return False
        if self.verdict or self.snoozed_until is None:
            return bool(self.verdict or self.acknowledged_by or self.assignee)
        return self.is_snoozed(at)


class Remark(Table):
    """A comment, or in words a step of triage or a correction."""

    __tablename__ = "alert_remarks"

    id: Mapped[int] = mapped_column(primary_key=True)
    alert_id: Mapped[int] = mapped_column(ForeignKey("alerts.id", ondelete="CASCADE"), index=True)
    at: Mapped[datetime]
    by: Mapped[str]
    kind: Mapped[str]
    text: Mapped[str]


# What an officer must have seen before changing it: its last remark that is not a comment.
SavedAlert.version = column_property(
    select(func.coalesce(func.max(Remark.id), 0))
    .where(Remark.alert_id == SavedAlert.id, Remark.kind != "comment")
    .correlate_except(Remark)
    .scalar_subquery()
)
