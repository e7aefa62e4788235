"""The fields that say what is watched: each stream or their sum, some areas, and rules."""

from typing import Literal, Self

from pydantic import Field, model_validator

from forewarn.data.fields import Fields
from forewarn.monitor.core import CoreFields
from forewarn.monitor.registry import METHODS, SCORES


class Rule(Fields):
    """Alert at so many cases in so many days, at one location, in one area or on the whole map."""

    stream: str = Field(
        min_length=1,
        max_length=200,
        description="The stream whose cases are counted. A rule must name one",
    )
    cases: int = Field(
        1, ge=1, le=1_000_000_000, strict=True, description="How many cases raise the alert"
    )
    days: int = Field(21, ge=1, le=366, strict=True, description="In how many days")
    within: Literal["location", "area", "map"] = Field(
        "location", description="Where they must be. `area` is each smallest area"
    )
    stratum: str | None = Field(
        None, min_length=1, max_length=200, description="Count only this stratum"
    )


class WatchingFields(CoreFields):
    combine_streams: bool | None = Field(
        None,
        strict=True,
        description="Add the streams' scores, in place of watching each stream by itself",
    )
    areas: tuple[str, ...] | None = Field(
        None, min_length=1, max_length=10_000, description="Watch only these areas"
    )
    rules: tuple[Rule, ...] = Field(
        (), max_length=500, description="Alerts at a fixed number of cases"
    )

    @property
    def watches_each(self) -> bool:
        """Whether each stream and stratum is scanned by itself. Else the streams' scores add up."""
        return self.can_watch_each and not self.combine_streams

    @property
    def can_watch_each(self) -> bool:
        scans_regions = METHODS[self.method].scans_regions
        return scans_regions and SCORES[self.score].screened and self.significance == "history"

    @model_validator(mode="after")
    def _rules_miss_no_period(self) -> Self:
        if self.rules and self.run_every > 1:
            raise ValueError(
                "a rule could be broken unseen between runs, so leave out run_every, or give the "
                "rules a monitor of their own"
            )
        return self

    @model_validator(mode="after")
    def _each_stream_can_be_watched(self) -> Self:
        if self.combine_streams is False and not self.can_watch_each:
            raise ValueError(
                'only a region scan with the score "overdispersed", rated by history, can watch '
                "each stream by itself, so leave out combine_streams"
            )
        return self
