from datetime import datetime
from typing import Literal
from uuid import UUID

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from forewarn.data.results import Direction, EndReason, Level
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
    ended_because: EndReason | None = Field(description="`corrected` if it was withdrawn")
    direction: Direction
    level: Level = Field(description="The highest that it has reached, on the counts as corrected")
    locations: list[str]
    streams: list[str] = Field(description="Those that moved, which its figures add up")
    strata: list[str] = Field(description="The one that moved. Empty if its figures are of all")
    groups: list[str] = Field(description="Those of its streams")
    areas: list[str] = Field(description="The smallest that hold its locations")
    reaches_beyond: bool = Field(description="It has more outside your areas, which is left out")
    rule: dict[str, str | int] | None = Field(description="The rule that raised it, if one did")
    map_wide: bool = Field(description="A change in the level of the whole map, not in one place")
    summary: str
    covers: str = Field(description="In words, the counts that its figures add up")
    timezone: str
    rarity: str
    opened: str
    resolved: str | None
    start: str
    end: str
    observed: float | None = Field(description="Null if the sum holds a masked count")
    observed_between: tuple[float, float] | None = Field(description="Given in its place then")
    nowcast_between: tuple[float, float] | None = Field(
        description="While its counts are still arriving, the 95% band of what they will come to"
    )
    expected: float = Field(
        description="What the counts were held to, which allows for the level of the map. Under a "
        "mask it is rounded, and half of `mask_below` stands for anything under that. For one who "
        "is limited to areas, under a score with no forecast, it goes by their own earlier counts"
    )
    llr: float | None = Field(description="Null under a mask")
    recurrence_days: float | None
    extrapolated: bool = Field(description="Rarer than the history is long, so an estimate")
    provisional: bool = Field(description="Rated on simulated counts, for want of history")
    updates: list[Update] = Field(description="One for each notification, the opening first")
    replayed: bool = Field(description="Found by replaying history, so nobody was notified")
    superseded: bool = Field(description="Found under earlier settings, and not by the present")
    stale: bool = Field(description="Open, but its feed has gone silent")
    url: str = Field(description="Where to see it in the dashboard")
    escalated: bool = Field(description="Open, with an extreme count since its last triage")
    needs_attention: bool = Field(description="Open, and listed as new on Today")
    version: str = Field(description="Changes with triage and corrections. Send it as `If-Match`")
    acknowledged_by: str | None = None
    assignee: str | None = None
    snoozed_until: datetime | None = None
    verdict: Verdict | None = None
    event_type: str | None = None


class LocationFigures(BaseModel):
    """As in the alert. Null where it is unknown, too."""

    location: str
    name: str
    observed: float | None
    observed_between: tuple[float, float] | None
    expected: float | None
    baseline: float | None = Field(description="Its own forecast, whatever the rest of the map did")
    share: float | None = Field(description="Of the change. Null if any count is masked")
    denominator: float | None = Field(description="The sum of those of its counts")
    percent: float | None = Field(description="Of the denominator")
    per_100_000: float | None = Field(description="Of its population, over the alert's span")


class StratumFigures(BaseModel):
    """At an alert's locations. Null if unknown, or if it would give away a masked one."""

    stream: str
    stratum: str
    observed: float | None
    share: float | None
    usual_share: float | None = Field(description="Over 14 days, 56 days or 26 weeks before it")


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
    kind: Literal["comment", "triage", "correction"]
    text: str
