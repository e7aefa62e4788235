from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from forewarn.bulletin.document import Paper
from forewarn.data.periods import EARLIEST_YEAR, LATEST_YEAR
from forewarn.trends.seasons import USUAL_FIRST_WEEK
from forewarn_backend.core.text import AreaName, Label, Text
from forewarn_backend.datasets.schemas import IsoDate
from forewarn_backend.work.clock import Hour, Weekday

Format = Literal["pdf", "docx"]
Year = Annotated[int, Field(ge=EARLIEST_YEAR, le=LATEST_YEAR)]
LONGEST_COMMENTARY = 20_000


class BulletinSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    department: Label | None = None
    paper: Paper = "a4"
    weekday: Weekday | None = Field(None, description="Make one every week, on this day")
    hour: Hour = Field(8, description="In the dataset's time zone")
    thresholds_for: list[AreaName] = Field(
        [], max_length=1000, description="The streams that have one epidemic a season"
    )
    first_week: int = Field(USUAL_FIRST_WEEK, ge=1, le=52, description="Of a season")
    seasons_left_out: list[Year] = Field(
        [], max_length=100, description="Of the thresholds, by the year in which each begins"
    )


class BulletinSettingsOut(BulletinSettings):
    has_logo: bool
    next_at: datetime | None = Field(description="When the schedule will next make one")


class BulletinIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    week: IsoDate | None = Field(None, description="Any day of it. By default, the last finished")
    areas: list[AreaName] = Field([], max_length=1000, description="By default, all you may see")
    map_stream: AreaName | None = Field(None, description="By default, the most notable")
    commentary: Text = Field(
        "", max_length=LONGEST_COMMENTARY, description="Plain text. A blank line ends a paragraph"
    )


class BulletinOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    title: str
    first_day: date
    last_day: date
    revision: int = Field(description="Of the counts that it was made from")
    summary: str
    commentary: str
    areas: list[str] = Field(description="Empty if it is of the whole map")
    masked_below: int
    created_by: str
    created_at: datetime
