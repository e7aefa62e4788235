from pydantic import BaseModel, ConfigDict, Field

from forewarn.data.results import Json


class EstimateOut(BaseModel):
    """Rough, for one core, and for the dataset as it now stands."""

    period_seconds: float = Field(description="For each new period")
    history_seconds: float = Field(description="To replay all of its history")
    memory_bytes: int
    problem: str | None = Field(description="If it is over a limit: which, and a setting that fits")


class MonitorOut(BaseModel):
    name: str
    dataset: str
    version: str = Field(description="Changes with its fields. Send it back as `If-Match`")
    fields: Json = Field(description="As they were given")
    settings: Json = Field(description="With the defaults filled in")
    through: str | None = Field(description="The last period that it has run")
    replaying: bool = Field(
        description="Its history is being worked out, after a change or a correction. Meanwhile "
        "new periods run under the earlier settings, if it had any"
    )
    provisional: bool = Field(
        description="It is new, and watches with provisional ratings while its history is replayed"
    )
    estimate: EstimateOut


class FrameOut(BaseModel):
    model_config = ConfigDict(extra="allow")

    time: str
    heat: list[float | None] | None = Field(description="A value for each shape of the layer")
    suppressed: list[int] = Field(description="The shapes whose heat would give a small count away")
    clusters: list[Json]
    alerts: list[Json]
    notes: list[str]


class BaselineOut(BaseModel):
    location: str
    time: str
    stream: str
    expected: float
    lower: float | None
    upper: float | None
