from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from forewarn.files.layout import TableShape

PushKind = Literal["counts", "locations", "stream_removed", "undo"]


class Correction(BaseModel):
    location: str
    time: str
    stream: str
    was: str = Field(description='A count, "missing", "suppressed" or "no row"')
    became: str


class Totals(BaseModel):
    """Over the file's streams and every location. Null where there is no count."""

    time: str
    stored: int | None
    after: int | None


class Outlook(BaseModel):
    totals: list[Totals] = Field(description="Over the file's span, and the periods beside it")
    largest: list[Correction] = Field(description="The largest changes to stored counts")
    new_streams: list[str]
    new_years: list[int]
    rows_left_out: int = Field(description="For want of a known place or time")
    cases_left_out: int
    surprises: list[str] = Field(description="How the file departs from what is stored")
    doubts: list[str] = Field(description="Why the file may have been misread")


class Pushed(BaseModel):
    stored: bool = Field(description="False for a dry run")
    revision: int = Field(description="Goes up by one with each push that changes something")
    added: int
    corrected: int
    removed: int = Field(description="With `replace=span`, the stored counts that the file omits")
    unchanged: int
    first: str
    last: str
    locations: int
    streams: list[str]
    rows: int = Field(description="The file's rows of data, including any that were left out")
    shape: TableShape
    columns: dict[str, str] = Field(description="The column that was taken for each role")
    sample: list[dict[str, str]] = Field(
        description="In a dry run, the first counts as they will be"
    )
    notes: list[str]
    outlook: Outlook | None = Field(None, description="In a dry run, for those who may read")


class Preview(BaseModel):
    """A dry run for a form: a refusal comes with what the user needs to settle it."""

    header: list[str]
    problems: list[str] = []
    settle_with: list[str] = []  # the import settings that the problems or doubts name
    result: Pushed | None = None


class PushOut(BaseModel):
    revision: int
    received_at: datetime
    actor: str
    kind: PushKind
    summary: str
    first: str = Field(description="The first period that it changed; if none, the dataset's first")
    last: str
    added: int
    corrected: int
    removed: int
    undoes: int | None = Field(description="The revision that it took back")
    undone_by: int | None


class Arrivals(BaseModel):
    """How many cells, each a period of a stream at a location, are in each state."""

    share: float | None = Field(
        description="Counted, sent as zero or suppressed, over those and the missing and silent. "
        "Null if nothing was due"
    )
    counted: int = Field(description="A count above zero was sent")
    sent_zero: int
    suppressed: int = Field(description="By the feed")
    missing: int = Field(description="Sent as empty, or a sensor sent no row")
    silent: int = Field(description="In a gap that is not usual for the location")
    assumed_zero: int = Field(description="No row of cases, which is usual there, so taken as zero")
    not_due: int = Field(description="No row, and none is owed, or the period is not complete")


class PeriodArrivals(BaseModel):
    time: str
    arrivals: Arrivals


class StreamArrivals(BaseModel):
    stream: str
    locations_with_gaps: int
    locations_silent: int
    arrivals: Arrivals


class LocationArrivals(BaseModel):
    location: str
    name: str
    stream: str
    is_silent: bool = Field(description="At the last period")
    last_sent: str | None = Field(description="Null if it is too long ago, or never")
    arrivals: Arrivals


class CompletenessOut(BaseModel):
    first: str
    last: str
    complete_through: str | None = Field(description="Counts for later periods are not yet due")
    arrivals: Arrivals
    locations: int
    locations_with_gaps: int = Field(description="Missing or silent in any period and stream")
    locations_silent: int = Field(description="In any stream, at the last period")
    streams: list[StreamArrivals]
    periods: list[PeriodArrivals]
    worst: list[LocationArrivals] = Field(
        description="A row for each location and stream: the silent first, then by share"
    )
    not_listed: int = Field(description="The rows that `limit` cut from `worst`")
