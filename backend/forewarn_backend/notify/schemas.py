from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from forewarn.data.results import Direction, Json, Level
from forewarn_backend.core.text import AreaName, DatasetName, Label, Text
from forewarn_backend.work.clock import Hour, Weekday

Channel = Literal["webhook", "slack", "teams", "email"]
Event = Literal["alert.opened", "alert.updated", "alert.resolved", "feed.stale", "feed.notice"]
Digest = Literal["off", "day", "week"]
DeliveryStatus = Literal["waiting", "delivered", "failed"]
Url = Annotated[Text, Field(max_length=2000)]
Mailbox = Annotated[
    str, Field(max_length=254, pattern=r"^[A-Za-z0-9._%+'-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$")
]
Recipients = Annotated[list[Mailbox], Field(max_length=50)]
Names = Annotated[list[AreaName], Field(max_length=1000)]
Datasets = Annotated[list[DatasetName], Field(max_length=1000)]


class WebhookIn(BaseModel):
    """An empty filter lets everything through."""

    model_config = ConfigDict(extra="forbid")

    url: Url = Field(description="For email, the server: `smtp://user:password@host:587`")
    channel: Channel = "webhook"
    name: Label | None = None
    datasets: Datasets = []
    events: list[Event] = []
    directions: list[Direction] = []
    levels: list[Level] = []
    streams: Names = Field([], description="Or groups of streams")
    areas: Names = Field([], description="No count from outside these is sent")
    sender: Mailbox | None = Field(None, description="For email")
    recipients: Recipients = Field([], description="For email")
    digest: Digest = Field("off", description="One message a day or week for ordinary alerts")
    digest_weekday: Weekday = "monday"
    digest_hour: Hour = 8
    digest_timezone: Label = "UTC"


class WebhookChange(BaseModel):
    """What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid")

    url: Url | None = None
    name: Label | None = None
    datasets: Datasets | None = None
    events: list[Event] | None = None
    directions: list[Direction] | None = None
    levels: list[Level] | None = None
    streams: Names | None = None
    areas: Names | None = None
    sender: Mailbox | None = None
    recipients: Recipients | None = None
    digest: Digest | None = None
    digest_weekday: Weekday | None = None
    digest_hour: Hour | None = None
    digest_timezone: Label | None = None
    enabled: bool | None = None


class WebhookOut(BaseModel):
    id: int
    name: str
    channel: Channel
    url: str = Field(description="Without its password or, for Slack and Teams, its secret path")
    datasets: list[str]
    events: list[Event]
    directions: list[Direction]
    levels: list[Level]
    streams: list[str]
    areas: list[str]
    sender: str | None
    recipients: list[str]
    digest: Digest
    digest_weekday: Weekday
    digest_hour: int
    digest_timezone: str
    digest_due_at: datetime | None = Field(description="When the next digest will be sent")
    created_at: datetime
    disabled_at: datetime | None


class NewWebhook(WebhookOut):
    secret: str = Field(description="Verifies signatures. It is shown only this once")


class DeliveryOut(BaseModel):
    id: int
    message_id: str = Field(description="The `webhook-id` header, the same on every attempt")
    event: str
    body: Json
    status: DeliveryStatus
    attempts: int
    last_error: str | None
    created_at: datetime
    due_at: datetime | None = Field(description="When it will next be tried")
    delivered_at: datetime | None
