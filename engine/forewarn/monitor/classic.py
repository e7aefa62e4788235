"""The fields of SaTScan's scores and shapes, Monte Carlo, EARS and Farrington."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from forewarn.data.fields import Fields
from forewarn.monitor.core import CoreFields
from forewarn.monitor.registry import METHODS, SCORES

# A live monitor's study period: 156 hours, 91 days or 52 weeks with the default windows.
WINDOWS_IN_STUDY = 13
MOST_REPLICATES = 999_999
if TYPE_CHECKING:
    Variant = str
else:
    Variant = Literal[*(variant for method in METHODS.values() for variant in method.variants)]


class ClassicFields(Fields):
    shape: Literal["circle", "ellipse"] = Field(
        "circle", description="Ellipses suit clusters along a river or a road"
    )
    study_period: int | None = Field(
        None,
        ge=1,
        le=1_000_000,
        strict=True,
        description="SaTScan's scores: the periods that are compared. By default all that is past "
        "for one scan, and otherwise 13 times `max_window`",
    )
    max_share: float | None = Field(
        None,
        gt=0,
        le=1,
        strict=True,
        description="The largest share of the population at risk in a region. By default 0.5 "
        "with SaTScan's scores",
    )
    min_cases: int | None = Field(
        None,
        ge=0,
        le=10**12,
        strict=True,
        description="The fewest cases in a busier cluster. By default 2 with SaTScan's scores",
    )
    adjust_weekdays: bool = Field(
        False,
        strict=True,
        description="`permutation`: allow for each location's own pattern of weekdays",
    )

    replicates: int | None = Field(
        None,
        ge=1,
        le=MOST_REPLICATES,
        strict=True,
        description="Monte Carlo replicates. Giving it sets `significance` to `monte-carlo`",
    )
    seed: int = Field(
        0, ge=0, lt=2**63, strict=True, description="The same seed gives the same result"
    )
    early_stop: bool = Field(
        False,
        strict=True,
        description="Monte Carlo: stop once 50 replicates have matched the best cluster",
    )
    gumbel: bool = Field(
        False,
        strict=True,
        description="Monte Carlo: take the smallest p-values from a Gumbel tail. For `busier` only",
    )

    variant: Variant | None = Field(
        None,
        description="By default `C1` for `ears`, and `plugin` for `farrington`",
    )
    alpha: float | None = Field(
        None,
        ge=1e-12,
        lt=0.5,
        strict=True,
        description="The one-sided level of an alarm. By default 0.001 for `ears`, 0.025 for its "
        "`C3`, and 0.01 for `farrington`",
    )
    min_sd: float = Field(
        0, ge=0, le=1e12, strict=True, description="`ears`: a floor on the standard deviation"
    )
    years: int = Field(5, ge=2, le=50, strict=True, description="`farrington`: how far back to fit")

    @model_validator(mode="before")
    @classmethod
    def _replicates_mean_monte_carlo(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("replicates") is not None:
            return {"significance": "monte-carlo", **fields}
        return fields

    @model_validator(mode="before")
    @classmethod
    def _satscans_scores_look_for_rises(cls, fields: Any) -> Any:
        # They hold the total fixed, so any outbreak makes the rest of the map look quiet.
        score = SCORES.get(str(fields.get("score"))) if isinstance(fields, dict) else None
        if score and score.shares_by:
            return {"direction": "busier", **fields}
        return fields

    @model_validator(mode="after")
    def _classic_fields_agree(self) -> Self:
        if isinstance(self, CoreFields) and (clash := _clash(self, self)):
            raise ValueError(clash)
        return self


def _clash(classic: ClassicFields, core: CoreFields) -> str | None:
    method = METHODS[core.method]
    if classic.gumbel and core.direction != "busier":
        return 'the Gumbel tail holds only for high rates: set direction to "busier"'
    if classic.adjust_weekdays and "adjust_weekdays" not in SCORES[core.score].fields:
        return 'adjust_weekdays needs the score "permutation"'
    if classic.shape != "circle" and "shape" not in method.fields:
        return f'the shape "{classic.shape}" needs the method "circular"'
    if method.own_baselines and core.direction == "quieter":
        return f'the method "{core.method}" finds only rises: set direction to "busier"'
    if method.own_baselines and core.significance == "monte-carlo":
        return f'the method "{core.method}" has its own threshold, and takes no replicates'
    if classic.variant and classic.variant not in method.variants:
        owner = next(name for name, other in METHODS.items() if classic.variant in other.variants)
        return f'the variant "{classic.variant}" needs the method "{owner}"'
    return None
