from datetime import datetime
from typing import Literal
from uuid import UUID

from pydantic import BaseModel, Field

from forewarn.data.results import Json


class JobOut(BaseModel):
    id: UUID
    kind: Literal["study", "evaluation", "stability", "model", "bulletin"]
    status: Literal["queued", "running", "done", "failed", "cancelled"]
    dataset: str
    monitor: str | None
    schedule: str | None = Field(description="The schedule that started a study")
    settings: Json
    revision: int = Field(description="Of the dataset's counts")
    share_done: float
    summary: str | None = Field(description="The finding, in a sentence")
    result: Json | None = Field(description="Null until it is done, and in lists")
    error: str | None
    created_by: str
    created_at: datetime
    finished_at: datetime | None
