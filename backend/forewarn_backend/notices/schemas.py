from pydantic import BaseModel, Field

from forewarn.data.results import NoticeKind


class NoticeOut(BaseModel):
    id: int
    dataset: str
    kind: NoticeKind
    locations: list[str]
    start: str
    end: str
    summary: str
    ongoing: bool = Field(description="It still held at the monitor's latest run")
