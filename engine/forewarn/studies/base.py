"""What every model is given, and what it hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from forewarn.arrays import Bools, Floats
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.results import Json
from forewarn.studies.results import Band, Diagnostics
from forewarn.studies.settings import StudySettings

Progress = Callable[[float], None]

_MOST_NAMES_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Study:
    counts: Panel  # one stream over the span studied, in the locations' order
    locations: Locations
    baselines: Panel | None
    settings: StudySettings
    progress: Progress
    note: Callable[[str], None]

    @property
    def values(self) -> Floats:
        """[period, area]; NaN is unknown."""
        return self.counts.values[:, 0]

    def stage(self, start: float, end: float) -> Progress:
        """Reports the progress of work that takes the study from `start` to `end`."""
        return lambda share: self.progress(start + (end - start) * share)

    def naming(self, areas: ArrayLike) -> str:
        """These areas in words: "Kent, Essex and 3 more"."""
        names = [self.locations.names[index] for index in np.flatnonzero(areas)]
        more = len(names) - _MOST_NAMES_SHOWN
        return ", ".join(names[:_MOST_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


@dataclass(frozen=True, eq=False)
class Fit:
    probability: Floats  # [area]
    flagged: Bools  # [area], by the model's own rule
    common: Band
    trends: list[Band]  # for each area
    observed: Floats  # [period, area]
    coefficients: Mapping[str, Band] = field(default_factory=dict)
    diagnostics: Diagnostics | None = None
    area_details: Mapping[str, Floats] = field(default_factory=dict)
    details: Json = field(default_factory=dict)
