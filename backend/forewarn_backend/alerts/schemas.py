from datetime import datetime
from typing import Literal
from uuid import UUID

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from forewarn.data.results import Direction, Level
from forewarn_backend.core.text import Text

Verdict = Literal["confirmed", "false_alarm", "data_artefact"]


class Update(BaseModel):
    time: str
    locations: list[str]
    level: Level = Field(description="Of what this notification told")


class AlertOut(BaseModel):
    """The figures are those of the alert at its strongest, or at its last update if later."""

    id: UUID
    dataset: str
    monitor: str | None = Field(description="Null if a study raised it")
    study: str | None = Field(description="The scheduled study that raised it, if one did")
    status: Literal["open", "resolved"]
    direction: Direction
    level: Level = Field(description="The highest that it has reached")
    locations: list[str]
    map_wide: bool = Field(description="A change in the level of the whole map, not in one place")
    summary: str
    rarity: str
    opened: str
    resolved: str | None
    start: str
    end: str
    observed: float | None = Field(description="Null where the dataset masks a small count")
    expected: float
    llr: float | None = Field(description="Null where the dataset masks a small count")
    recurrence_days: float | None
    extrapolated: bool = Field(description="Rarer than the history is long, so an estimate")
    provisional: bool = Field(description="Rated on simulated counts, for want of history")
    updates: list[Update] = Field(description="One for each notification, the opening first")
    replayed: bool = Field(description="Found by replaying history, so nobody was notified")
    superseded: bool = Field(description="Found under earlier settings, and not by the present")
    stale: bool = Field(description="Open, but its feed has gone silent")
    url: str = Field(description="Where to see it in the dashboard")
    escalated: bool = Field(description="Open, with an extreme count since its last triage")
    acknowledged_by: str | None = None
    assignee: str | None = None
    snoozed_until: datetime | None = None
    verdict: Verdict | None = None
    event_type: str | None = None


class TriageIn(BaseModel):
    """A field that is left out keeps its value. Null clears it."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    acknowledged: bool = Field(False, strict=True)
    assignee: Text | None = Field(None, max_length=200)
    snoozed_until: AwareDatetime | None = Field(
        None, description="Only extreme updates are sent until then"
    )
    verdict: Verdict | None = Field(None, description="Closes it: only extreme updates are sent")
    event_type: Text | None = Field(None, max_length=200, description="What a confirmed one was")


class CommentIn(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    text: Text = Field(min_length=1, max_length=10_000)


class RemarkOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    at: datetime
    by: str
    kind: Literal["comment", "triage"]
    text: str
