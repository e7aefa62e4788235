from pydantic import BaseModel, ConfigDict, Field

from forewarn.data.results import Json


class StudyIn(BaseModel):
    """The other fields are the study's settings, as `forewarn study --set` takes them."""

    model_config = ConfigDict(
        extra="allow",
        json_schema_extra={"examples": [{}, {"model": "exceedance", "threshold": 7500}]},
    )

    baselines: str | None = Field(None, description="Expected counts, as the text of a CSV file")


class ScheduleIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    study: Json = Field(default_factory=dict, description="The study's settings")
    run_every: int = Field(1, ge=1, le=1_000_000, description="Periods between studies")
    alert_above: float | None = Field(
        None, gt=0, lt=1, description="Alert when an area is this likely to pass the threshold"
    )


class ScheduleOut(ScheduleIn):
    name: str
    dataset: str
    through: str | None = Field(description="The last period of its latest study")
