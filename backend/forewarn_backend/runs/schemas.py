from typing import Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field

from forewarn.data.results import Json


class RunIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    at: str | None = Field(None, description="The period to run; the last complete one by default")


class RunOut(BaseModel):
    """When done, it also has the fields that `forewarn scan --json` prints."""

    model_config = ConfigDict(extra="allow")

    id: UUID
    status: Literal["queued", "running", "done", "failed"]
    dataset: str
    monitor: str
    time: str
    revision: int
    settings: Json
    share_done: float
    error: str | None
