"""The fields that choose and clean a forecast's training data."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, field_validator

from forewarn.data.fields import Fields
from forewarn.data.holidays import checked_country
from forewarn.data.periods import parse_moment
from forewarn.errors import InputError


class TrainingFields(Fields):
    reference_period: tuple[str, str] | None = Field(
        None,
        description="The first and last time of a fixed training period. Without it, training "
        "rolls forward",
    )
    cleaning: Literal["standard", "paper", "none"] = Field(
        "standard", description="How training data is cleaned"
    )
    country: str | None = Field(
        None,
        description="Whose public holidays apply, such as `NZ`, `AU-VIC` or `none`. By default "
        "the dataset's, or else with the forecast `auto` the time zone's",
    )
    special_dates: tuple[date, ...] = Field(
        (), max_length=10_000, description="Days that are known to be unusual"
    )

    @field_validator("country")
    @classmethod
    def _has_holidays(cls, code: str | None) -> str | None:
        return None if code is None else checked_country(code)

    @field_validator("special_dates", mode="before")
    @classmethod
    def _dates(cls, value: Any) -> Any:
        try:
            days = value if isinstance(value, list | tuple) else str(value).split(",")
            return tuple(sorted({date.fromisoformat(str(day).strip()) for day in days}))
        except ValueError:
            raise ValueError('it should be a list of dates, such as ["2024-12-24"]') from None

    @field_validator("reference_period", mode="before")
    @classmethod
    def _two_times(cls, value: Any) -> Any:
        if value is None:
            return None
        wanted = 'it should be a first and a last time, such as ["2020-04-01", "2020-04-30"]'
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(wanted)
        # TOML has dates of its own.
        times = tuple(t.isoformat() if isinstance(t, date) else str(t).strip() for t in value)
        try:
            first, last = (parse_moment(time).date() for time in times)
        except InputError:
            raise ValueError(wanted) from None
        if first > last:
            raise ValueError("it should start before it ends")
        return times
