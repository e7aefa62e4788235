"""The fields that every method shares."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from forewarn.monitor.fields import Fields

Positive = Annotated[float, Field(gt=0, strict=True)]
REGION_SCANS = ("planar", "circular", "network")


class CoreFields(Fields):
    method: Literal["planar", "circular", "network", "gfss", "ears", "farrington"] = "circular"
    score: Literal["expectation", "overdispersed", "population", "permutation"] = "overdispersed"
    direction: Literal["busier", "quieter", "both"] = "both"
    streams: tuple[str, ...] | None = Field(None, min_length=1)
    max_window: int = Field(ge=1, le=10_000, strict=True)
    grid: int = Field(8, ge=1, le=48, strict=True)
    max_neighbours: int | None = Field(None, ge=1, strict=True)
    max_radius: Positive | None = None
    forecast: Literal["auto", "seasonal", "holt-winters", "gp"] = "auto"
    change: Literal["absolute", "relative", "both"] = "both"
    significance: Literal["history", "monte-carlo", "none"] = "history"
    run_every: int = Field(1, ge=1, le=1_000_000, strict=True)
    alert_every_days: float = Field(30, gt=0, le=36_500, strict=True)
    reporting_lag: int = Field(0, ge=0, le=1000, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_defaults(cls, fields: Any) -> Any:
        """Monte Carlo, and the methods that scan no regions, default to the textbook score."""
        if not isinstance(fields, dict):
            return fields
        simulates = fields.get("significance", fields.get("replicates") and "monte-carlo")
        if simulates == "monte-carlo" or fields.get("method", "circular") not in REGION_SCANS:
            return {"score": "expectation", "change": "absolute", **fields}
        if fields.get("score", "overdispersed") != "overdispersed":
            return {"change": "absolute", **fields}
        return fields

    @model_validator(mode="after")
    def _both_changes_can_be_scanned(self) -> Self:
        if self.change == "both" and (self.score != "overdispersed" or self.method == "gfss"):
            raise ValueError('the change "both" needs a region scan with the score "overdispersed"')
        return self
