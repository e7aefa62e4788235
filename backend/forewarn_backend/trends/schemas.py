from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from forewarn.data.periods import Unit
from forewarn.trends.direction import Way
from forewarn_backend.core.text import Text
from forewarn_backend.datasets.schemas import IsoDate


class SeriesQuery(BaseModel):
    """With none of these, the whole map's total for each stream."""

    model_config = ConfigDict(extra="forbid", populate_by_name=True)

    stream: list[str] = Field([], max_length=1000, description="Or a group of streams")
    stratum: list[str] = Field([], max_length=1000, description="A series for each of these")
    area: list[str] = Field([], max_length=1000, description="A series for each area or location")
    by: list[Literal["stratum", "area"]] = Field([], description="A series for every one")
    cadence: Unit | None = Field(None, description="The dataset's, or a coarser one")
    first: str | None = Field(None, alias="from", description="The first period, in ISO 8601")
    to: str | None = None
    monitor: str | None = Field(None, description="Whose baselines to give; by default the first")
    format: Literal["json", "csv"] = "json"


class Point(BaseModel):
    """A figure is null where it is unknown, or would give a masked count away."""

    time: str
    count: float | None = Field(description="The sum of the counts that are known")
    count_between: tuple[float, float] | None = Field(description="If it holds a masked count")
    missing: int = Field(description="How many of its counts are unknown")
    unfinished: bool = Field(description="More is to come, or it covers only part of its period")
    denominator: float | None
    percent: float | None
    per_100_000: float | None
    baseline: float | None
    lower: float | None
    upper: float | None
    nowcast_low: float | None
    nowcast_high: float | None


class LineOut(BaseModel):
    stream: str
    stratum: str | None
    area: str | None
    direction: Way
    change: float | None = Field(description="Of the latest finished span, on the one before")
    points: list[Point]


class SeriesOut(BaseModel):
    cadence: Unit
    timezone: str
    revision: int
    series: list[LineOut]


class NoteIn(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    day: IsoDate
    text: Text = Field(min_length=1, max_length=200)


class NoteOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    day: date
    text: str
    by: str
    at: datetime
