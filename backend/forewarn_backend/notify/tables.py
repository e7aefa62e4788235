from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from forewarn.data.results import Json
from forewarn_backend.core.database import Table, now


class Webhook(Table):
    __tablename__ = "webhooks"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(default="")
    channel: Mapped[str] = mapped_column(default="webhook")
    url: Mapped[str]
    sender: Mapped[str | None]
    recipients: Mapped[list[str]] = mapped_column(default=list)
    # Filters. An empty one lets everything through.
    datasets: Mapped[list[str]] = mapped_column(default=list)
    events: Mapped[list[str]] = mapped_column(default=list)
    directions: Mapped[list[str]] = mapped_column(default=list)
    levels: Mapped[list[str]] = mapped_column(default=list, server_default="{}")
    streams: Mapped[list[str]] = mapped_column(default=list, server_default="{}")
    areas: Mapped[list[str]] = mapped_column(default=list, server_default="{}")
    digest: Mapped[str] = mapped_column(default="off", server_default="off")
    digest_weekday: Mapped[str] = mapped_column(default="monday", server_default="monday")
    digest_hour: Mapped[int] = mapped_column(default=8, server_default="8")
    digest_timezone: Mapped[str] = mapped_column(default="UTC", server_default="UTC")
    digest_from: Mapped[datetime | None]  # where the next one starts
    digest_due_at: Mapped[datetime | None]
    secret: Mapped[str]  # whole, since it signs
    old_secret: Mapped[str | None]
    old_secret_until: Mapped[datetime | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    disabled_at: Mapped[datetime | None]
    resting_until: Mapped[datetime | None]  # as its last Retry-After asked


class HeldEvent(Table):
    """One that waits for its channel's digest."""

    __tablename__ = "held_events"

    id: Mapped[int] = mapped_column(primary_key=True)
    webhook_id: Mapped[int] = mapped_column(
        ForeignKey("webhooks.id", ondelete="CASCADE"), index=True
    )
    alert: Mapped[UUID]  # its public id. It may be deleted meanwhile
    event: Mapped[str]


class Delivery(Table):
    """The outbox: written with the event, and marked only after it has been sent."""

    __tablename__ = "deliveries"
    __table_args__ = (
        Index("deliveries_due_idx", "due_at", postgresql_where=text("due_at IS NOT NULL")),
        Index(None, "webhook_id", "id"),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    message_id: Mapped[UUID] = mapped_column(default=uuid4)  # the same on every attempt
    webhook_id: Mapped[int] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"))
    event: Mapped[str]
    body: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(index=True)
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime | None]  # None once delivered or given up
    delivered_at: Mapped[datetime | None]
    last_error: Mapped[str | None]
    # An email's recipients who need no further attempt, with the server's code: 250, or 5xx.
    mailboxes: Mapped[Json] = mapped_column(default=dict, server_default="{}")

    @property
    def status(self) -> str:
        if self.due_at is not None:
            return "waiting"
        return "failed" if self.delivered_at is None else "delivered"

    @property
    def header_id(self) -> str:
        return f"msg_{self.message_id.hex}"
