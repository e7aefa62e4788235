from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field

from forewarn_backend.core.text import Text
from forewarn_backend.jobs.schemas import JobOut


class ModelOut(JobOut):
    version: int
    in_use: bool = Field(description="Whether it is the monitor's `model_version`")


class LabelIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    locations: list[Text] = Field(description="The ids of those that were affected")
    start: Text = Field(description="The first period that was affected")
    end: Text = Field(description="The last")
    spans: dict[Text, tuple[Text, Text]] = Field(
        {}, description="The start and end of each location that was affected for only part of that"
    )


class LabelOut(BaseModel):
    alert: UUID
    type: str
    locations: list[str]
    start: str
    end: str
    spans: dict[str, tuple[str, str]]
    adjusted: bool = Field(description="Whether an officer set it. Otherwise the counts decide")
