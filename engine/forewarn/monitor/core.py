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
    method: MethodName = Field("circular", description="Which regions are scanned")
    score: ScoreName = Field(
        "overdispersed",
        description="What counts are compared with. The default is `expectation` with given "
        "baselines, with Monte Carlo, and for methods that scan no regions",
    )
    direction: Literal["busier", "quieter", "both"] = Field(
        "both",
        description="Which changes to look for. With SaTScan's scores the default is `busier`",
    )
    streams: tuple[str, ...] | None = Field(
        None, min_length=1, description="The streams to watch. By default, all"
    )
    max_window: int = Field(
        ge=1,
        le=10_000,
        strict=True,
        description="The longest window, in periods. By default 12 hours, 7 days, or 4 longer "
        "periods",
    )
    grid: int = Field(8, ge=1, le=48, strict=True, description="`planar`: cells along each side")
    max_neighbours: int | None = Field(
        None,
        ge=1,
        strict=True,
        description="The most locations in a circle, its centre included. By default 15, and at "
        "most half of the map, unless a radius or a share limits the circle",
    )
    max_radius: Positive | None = Field(
        None, description="In km, or in the units of `x,y`. For an ellipse, its short semi-axis"
    )
    forecast: ForecastName = Field("auto", description="The model that gives the baselines")
    change: Literal["absolute", "relative", "both"] = Field(
        "both",
        description="`absolute` compares with the forecast, `relative` first removes the whole "
        "map's level, and `both` also checks the whole map. The default is `relative` for `gfss`, "
        "and `absolute` for other scores than `overdispersed`",
    )
    significance: Literal["history", "monte-carlo", "none"] = Field(
        "history",
        description="What a score is rated against. With `none`, only EARS and Farrington alert "
        "on their scores",
    )
    run_every: int = Field(
        1,
        ge=1,
        le=1_000_000,
        strict=True,
        description="Periods between runs, counted from the first period of the counts, or of a "
        "replay",
    )
    alert_every_days: float = Field(
        30,
        gt=0,
        le=36_500,
        strict=True,
        description="The alert budget, for both directions together. The default is 2 years for "
        "monthly counts, and 20 for yearly",
    )
    extreme: bool | None = Field(
        None,
        strict=True,
        description="Whether an extreme count alerts whatever the budget. By default it does when "
        "rating by history",
    )
    reporting_lag: int = Field(
        0,
        ge=0,
        le=1000,
        strict=True,
        description="Periods that are still incomplete. Each run scans up to that many periods ago",
    )
    nowcast: Literal["auto", "off"] = Field("auto", description="Whether to allow for late reports")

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
