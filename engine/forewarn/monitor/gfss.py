"""The fields of the Bayesian scan."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from forewarn.data.fields import Fields

SPARSITIES = tuple(tenths / 10 for tenths in range(1, 11))
LARGEST_EFFECT = 1e6
LONGEST_NAME = 200

_Effect = Annotated[float, Field(gt=0, le=LARGEST_EFFECT, strict=True)]
_Weight = Annotated[float, Field(ge=0, le=1e12, strict=True)]
_Severity = Annotated[float, Field(gt=0, le=1e6, strict=True)]
_GammaParameter = Annotated[float, Field(ge=1e-9, le=1e9, strict=True)]


class EventType(Fields):
    """A kind of outbreak: what it does to each stream, and how it fills a neighbourhood."""

    name: str = Field(
        "outbreak", min_length=1, max_length=LONGEST_NAME, description="What the type is called"
    )
    effects: dict[str, _Effect] | None = Field(
        None,
        min_length=1,
        description="The factor on each stream's risk at severity 1. A stream that is not named "
        "is unaffected. By default, 1.5 on every stream",
    )
    sparsity: dict[str, _Weight] = Field(
        default_factory=lambda: {f"{p:g}": 0.1 for p in SPARSITIES},
        max_length=100,
        description="The weight of each p, the chance that a location in the neighbourhood is "
        "affected. By default 0.1 to 1, evenly",
    )

    @field_validator("sparsity")
    @classmethod
    def _is_a_distribution(cls, sparsity: dict[str, float]) -> dict[str, float]:
        if not all(_is_a_chance(key) for key in sparsity):
            raise ValueError('each key must be over 0 and at most 1, as in {"0.2": 1, "0.8": 1}')
        if not any(sparsity.values()):
            raise ValueError("some weight must be over 0")
        return sparsity


class GfssFields(Fields):
    events: tuple[EventType, ...] | None = Field(
        None,
        min_length=1,
        max_length=100,
        description="The types of outbreak, each as likely beforehand. By default, one",
    )
    model_version: int | None = Field(
        None,
        ge=1,
        lt=2**31,
        strict=True,
        description="Which of a saved monitor's learned models `events` came from",
    )
    severities: tuple[_Severity, ...] = Field(
        (1 / 4, 1 / 3, 1 / 2, 2 / 3, 1.0, 3 / 2, 2.0, 3.0, 4.0),
        min_length=1,
        max_length=100,
        description="At severity s, an effect's factor is 1 + s (effect - 1)",
    )
    event_prior: float = Field(
        0.01,
        gt=0,
        lt=1,
        strict=True,
        description="The probability of any event, before the counts are seen",
    )
    risk_prior: dict[str, tuple[_GammaParameter, _GammaParameter]] | None = Field(
        None,
        description="For each stream, `[alpha, beta]` of the Gamma prior on a cell's relative "
        "risk. By default it is estimated",
    )

    @model_validator(mode="before")
    @classmethod
    def _allows_for_the_map(cls, fields: Any) -> Any:
        """The model has no map-wide event, so it would take a wave for many local outbreaks.

        This runs before the defaults of `CoreFields`, which `Monitor` lists later among its bases.
        """
        if isinstance(fields, dict) and fields.get("method") == "gfss":
            return {"change": "relative", **fields}
        return fields

    @model_validator(mode="after")
    def _events_are_usable(self) -> Self:
        if self.model_version is not None and self.events is None:
            raise ValueError("model_version comes with the events that were learned. Leave it out")
        names = [event.name for event in self.events or ()]
        for event in self.events or ():
            if names.count(event.name) > 1:
                raise ValueError(f'two events are named "{event.name}". Give each its own name')
            for stream, effect in (event.effects or {}).items():
                if 1 + max(self.severities) * (effect - 1) <= 0:
                    raise ValueError(
                        f'at severity {max(self.severities):g}, "{event.name}" leaves "{stream}" '
                        f"no risk. Raise its effect above {1 - 1 / max(self.severities):g}"
                    )
        return self


def _is_a_chance(text: str) -> bool:
    try:
        return 0 < float(text) <= 1
    except ValueError:
        return False
