"""A study's settings. One shape serves the command, the API and the dashboard."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from forewarn.data.fields import Fields
from forewarn.errors import InputError

Model = Literal["cusum", "baystdetect", "mixture", "excess-variability", "exceedance"]

_EXCEEDANCE_ONLY = ("threshold", "per_people", "covariates", "fit_until")


class StudySettings(Fields):
    """Every setting, with defaults filled in. Build one with `StudySettings.of`."""

    model: Model = Field(
        "mixture",
        description="`exceedance` forecasts. The others, the trend models, look for unusual trends",
    )
    variant: Literal["recommended", "paper"] = Field(
        "recommended", description="`paper` turns off Forewarn's changes to the published model"
    )
    stream: str | None = Field(
        None, coerce_numbers_to_str=True, description="Needed when the counts have several"
    )
    start: str | None = Field(None, description="The first period. By default, that of the counts")
    end: str | None = Field(None, description="The last period. By default, that of the counts")
    periods: int | None = Field(
        None, ge=1, strict=True, description="At most this many, counted back from the end"
    )
    flag_above: float | None = Field(
        None,
        gt=0,
        lt=1,
        strict=True,
        description="Flag every area over this probability, in place of the model's own rule",
    )
    seed: int = Field(
        0, ge=0, lt=2**32, strict=True, description="The same seed gives the same result"
    )
    draws: int | None = Field(
        None,
        ge=10,
        le=20_000,
        strict=True,
        description="For each of four chains. By default 1,000, with a longer second try for a "
        "doubtful fit",
    )

    false_discovery_rate: float = Field(
        0.05,
        gt=0,
        lt=1,
        strict=True,
        description="Bayesian trend models: the expected share of flags that are false",
    )
    prior_unusual: float | None = Field(
        None,
        gt=0,
        lt=1,
        strict=True,
        description="Trend models: an area's probability before its counts are seen. By default "
        "0.05",
    )

    rate_ratio: float = Field(
        1.5, gt=1, le=100, strict=True, description="`cusum`: the rise to look for"
    )
    false_alarm_rate: float = Field(
        0.01,
        ge=0.001,
        lt=1,
        strict=True,
        description="`cusum`: the share of usual areas that it flags",
    )

    threshold: float | None = Field(
        None,
        ge=0,
        strict=True,
        description="`exceedance`: a value over this exceeds. By default, the 95th percentile",
    )
    per_people: float | None = Field(
        None,
        gt=0,
        strict=True,
        description="`exceedance`: first turn counts into a rate per this many people",
    )
    covariates: tuple[str, ...] = Field(
        (), description="`exceedance`: numeric properties of the locations, such as `density,age`"
    )
    fit_until: str | None = Field(
        None,
        description="`exceedance`: fit up to this period, and score the forecasts of later ones",
    )

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "StudySettings":
        """Check a user's fields and fill in the defaults. A null field takes its default."""
        return cls.checked(fields, "The study")

    @property
    def prior_share(self) -> float:
        """The probability that an area is unusual, before its counts are seen."""
        # Redman's uniform prior on each area's own probability amounts to one half.
        uniform = self.model == "excess-variability" and self.variant == "paper"
        return self.prior_unusual or (0.5 if uniform else 0.05)

    @field_validator("covariates", mode="before")
    @classmethod
    def _split_names(cls, names: Any) -> Any:
        if isinstance(names, str):
            return [name.strip() for name in names.split(",") if name.strip()]
        return names

    @field_validator("start", "end", "fit_until")
    @classmethod
    def _check_time(cls, text: str | None) -> str | None:
        from forewarn.data.periods import parse_moment

        try:
            if text is not None:
                parse_moment(text)
        except InputError:
            raise ValueError("it should be a time such as 2024-03-01") from None
        return text

    @model_validator(mode="after")
    def _check_model_fields(self) -> Self:
        for name in _EXCEEDANCE_ONLY:
            if self.model != "exceedance" and getattr(self, name) not in (None, ()):
                raise ValueError(f'{name} is for the model "exceedance", not "{self.model}"')
        return self
