from pydantic import BaseModel, Field

from forewarn.nowcast.delays import Delays
from forewarn_backend.core.paging import Page


class NowcastRow(BaseModel):
    location: str
    time: str = Field(description="Of a sum, its last period")
    stream: str
    stratum: str | None = Field(description="Null for the stream's total")
    reported: int | None = Field(description="Null if it is unknown, or holds a masked count")
    quantiles: dict[str, int] | None = Field(description='Of the final count: "0.025" to "0.975"')


class NowcastOut(Page[NowcastRow]):
    as_of: str = Field(description="The period of the newest report")
    max_delay: int
    notes: list[str]


class DelayOut(BaseModel):
    why_off: str | None = Field(description="Why monitors do not allow for late reports")
    delay: Delays | None
