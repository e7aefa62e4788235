from datetime import datetime

from pydantic import BaseModel, Field

from forewarn.files.layout import TableShape


class Pushed(BaseModel):
    stored: bool = Field(description="False for a dry run")
    revision: int = Field(description="Goes up by one with each push that changes something")
    added: int
    corrected: int
    unchanged: int
    first: str
    last: str
    locations: int
    streams: list[str]
    rows: int = Field(description="The file's rows of data, including any that were left out")
    shape: TableShape
    columns: dict[str, str] = Field(description="The column that was taken for each role")
    sample: list[dict[str, str]] = Field(description="In a dry run, the first counts as understood")
    notes: list[str]


class Preview(BaseModel):
    """A dry run for a form: a refusal comes with what the user needs to settle it."""

    header: list[str]
    problems: list[str] = []
    settle_with: list[str] = []  # the import settings that the problems name
    result: Pushed | None = None


class PushOut(BaseModel):
    revision: int
    received_at: datetime
    actor: str
    first: str = Field(description="The first period that it changed")
    last: str
    added: int
    corrected: int


class Correction(BaseModel):
    location: str
    time: str
    stream: str
    was: str = Field(description='A count, "missing" or "suppressed"')
    became: str
