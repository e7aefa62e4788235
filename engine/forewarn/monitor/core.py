"""The fields that every method shares."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from forewarn.data.fields import Fields
from forewarn.monitor.registry import FORECASTS, METHODS, SCORES

Positive = Annotated[float, Field(gt=0, strict=True)]
if TYPE_CHECKING:
    MethodName = str
    ScoreName = str
    ForecastName = str
else:
    MethodName = Literal[*METHODS]
    ScoreName = Literal[*SCORES]
    ForecastName = Literal[*FORECASTS]


class CoreFields(Fields):
    method: MethodName = "circular"
    score: ScoreName = "overdispersed"
    direction: Literal["busier", "quieter", "both"] = "both"
    streams: tuple[str, ...] | None = Field(None, min_length=1)
    max_window: int = Field(ge=1, le=10_000, strict=True)
    grid: int = Field(8, ge=1, le=48, strict=True)
    max_neighbours: int | None = Field(None, ge=1, strict=True)
    max_radius: Positive | None = None
    forecast: ForecastName = "auto"
    change: Literal["absolute", "relative", "both"] = "both"
    significance: Literal["history", "monte-carlo", "none"] = "history"
    run_every: int = Field(1, ge=1, le=1_000_000, strict=True)
    alert_every_days: float = Field(30, gt=0, le=36_500, strict=True)
    extreme: bool | None = Field(None, strict=True)
    reporting_lag: int = Field(0, ge=0, le=1000, strict=True)
    nowcast: Literal["auto", "off"] = "auto"

    @property
    def reports_extremes(self) -> bool:
        """Whether an extreme count alerts whatever the budget."""
        return self.significance == "history" if self.extreme is None else self.extreme

    @model_validator(mode="before")
    @classmethod
    def _plain_defaults(cls, fields: Any) -> Any:
        """Monte Carlo, and the methods that scan no regions, default to the textbook score."""
        if not isinstance(fields, dict):
            return fields
        simulates = fields.get("significance", fields.get("replicates") and "monte-carlo")
        method = METHODS.get(str(fields.get("method", "circular")))
        if simulates == "monte-carlo" or not (method and method.scans_regions):
            return {"score": "expectation", "change": "absolute", **fields}
        if fields.get("score", "overdispersed") != "overdispersed":
            return {"change": "absolute", **fields}
        return fields

    @model_validator(mode="after")
    def _both_changes_can_be_scanned(self) -> Self:
        method = METHODS[self.method]
        # A method with its own baselines never reads `change`.
        can = self.score == "overdispersed" and (method.scans_regions or method.own_baselines)
        if self.change == "both" and not can:
            raise ValueError('the change "both" needs a region scan with the score "overdispersed"')
        return self
