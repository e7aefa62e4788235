"""What a study finds, and its JSON form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.frames import by_column, geo_frame
from forewarn.data.geography import Locations
from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.studies.settings import StudySettings

if TYPE_CHECKING:
    import geopandas as gpd

BAND = (0.025, 0.975)

_HIGHEST_R_HAT = 1.05
_FEWEST_EFFECTIVE_DRAWS = 100
_MOST_DIVERGENT_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Band:
    """A posterior mean with its 95% credible interval. NaN is unknown."""

    mean: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, draws: Floats) -> "Band":
        """From [draw, ...]."""
        lower, upper = np.quantile(draws, BAND, axis=0)
        return cls(draws.mean(axis=0), lower, upper)

    def to_json(self) -> Json:
        return {name: rounded(values) for name, values in vars(self).items()}


@dataclass(frozen=True)
class Diagnostics:
    """The worst figures over every scale, coefficient, area effect and period effect."""

    r_hat: float
    effective_sample_size: float
    divergences: int
    draws: int  # over all chains

    @property
    def runs_agree(self) -> bool:
        return self.r_hat <= _HIGHEST_R_HAT

    @property
    def enough_draws(self) -> bool:
        return self.effective_sample_size >= _FEWEST_EFFECTIVE_DRAWS

    @property
    def few_diverged(self) -> bool:
        return self.divergences <= _MOST_DIVERGENT_SHARE * self.draws

    @property
    def faults(self) -> list[str]:
        """Why the fit cannot be trusted, in plain words; empty when it has converged."""
        if math.isnan(self.r_hat):
            return ["the sampler never moved"]
        faults = []
        if not self.runs_agree:
            faults.append(
                f"separate runs disagree (R-hat {self.r_hat:.2f}, over {_HIGHEST_R_HAT:g})"
            )
        if not self.enough_draws:
            faults.append(
                f"it rests on about {self.effective_sample_size:.0f} independent draws, "
                f"under {_FEWEST_EFFECTIVE_DRAWS}"
            )
        if not self.few_diverged:
            faults.append(f"{self.divergences:,} of {self.draws:,} draws diverged")
        return faults

    def to_json(self) -> Json:
        return {name: v if math.isfinite(v) else None for name, v in vars(self).items()}


@dataclass(frozen=True, eq=False)
class Area:
    location: str
    name: str
    probability: float  # of being unusual, or of passing the threshold in the next period
    flagged: bool
    periods_observed: int
    trend: Band  # by period: a relative risk, or the probability of passing the threshold
    observed: Floats  # by period: on the scale of the relative risk, or of the threshold
    details: Mapping[str, float]  # a model's own figures

    def to_json(self) -> Json:
        return {
            "location": self.location,
            "name": self.name,
            "probability": self.probability,
            "flagged": self.flagged,
            "periods_observed": self.periods_observed,
            **self.details,
            "trend": self.trend.to_json(),
            "observed": rounded(self.observed),
        }


@dataclass(frozen=True, eq=False)
class StudyResult:
    settings: StudySettings
    calendar: Calendar
    periods: range
    stream: str
    areas: tuple[Area, ...]  # one for every location, in the locations' order
    common: Band
    coefficients: Mapping[str, Band]
    diagnostics: Diagnostics | None  # None for CUSUM, which samples no posterior
    notes: tuple[str, ...]
    details: Json = field(default_factory=dict)  # a model's own JSON fields
    locations: Locations | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        return self.diagnostics is None or not self.diagnostics.faults

    @property
    def ranked(self) -> list[Area]:
        """The areas, most probable first."""
        return sorted(self.areas, key=lambda area: (not area.flagged, -area.probability))

    @property
    def summary(self) -> str:
        """The finding in one sentence."""
        if not self.converged:
            return "The fit did not converge, so no area is flagged."
        flagged = (
            f"Flagged {sum(area.flagged for area in self.areas):,} of {len(self.areas):,} areas"
        )
        if self.settings.model == "exceedance":
            return f"{flagged} as likely to be {self.outcome}."
        first, last = map(self.calendar.label, (self.periods[0], self.periods[-1]))
        return f"{flagged} as departing from the common trend between {first} and {last}."

    @property
    def outcome(self) -> str:
        """What an exceedance study gives the probability of: "over 40 on 2024-03-01"."""
        per_people = self.settings.per_people
        rate = f" per {per_people:,.10g} people" if per_people else ""
        time = self.details["next_time"]
        when = {
            "hour": f"at {time}",
            "day": f"on {time}",
            "week": f"in the week of {time}",
            "month": f"in {time[:7]}",
            "year": f"in {time[:4]}",
        }[self.calendar.unit]
        return f"over {self.details['threshold']:,.8g}{rate} {when}"

    def to_json(self) -> Json:
        return {
            "summary": self.summary,
            "model": self.settings.model,
            "stream": self.stream,
            "settings": self.settings.model_dump(mode="json"),
            "converged": self.converged,
            "diagnostics": self.diagnostics.to_json() if self.diagnostics else None,
            "notes": list(self.notes),
            **self.details,
            "coefficients": {
                name: {part: float(value) for part, value in vars(band).items()}
                for name, band in self.coefficients.items()
            },
            "times": [self.calendar.label(period) for period in self.periods],
            "common": self.common.to_json(),
            "areas": [area.to_json() for area in self.areas],
        }

    def to_frame(self) -> "gpd.GeoDataFrame":
        """A row for each area, most probable first, with its shape. Trends are in `areas`."""
        if self.locations is None:
            raise ValueError("This study has no map. Make it with forewarn.run_study.")
        ranked = self.ranked
        columns = by_column([area.to_json() for area in ranked])
        del columns["trend"], columns["observed"]
        shapes = self.locations.outlines([[area.location] for area in ranked])
        return geo_frame(columns, shapes, geographic=self.locations.geographic)


def percent(probability: float) -> str:
    """Never 0% or 100%, since no fit is certain."""
    return f"{min(max(probability, 0.01), 0.99):.0%}"


def rounded(values: Floats) -> list[float | None]:
    """Five significant digits, since a study holds several numbers for every area and period."""
    return [float(f"{v:.5g}") if math.isfinite(v) else None for v in values.tolist()]
