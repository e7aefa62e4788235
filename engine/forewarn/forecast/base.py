"""What a forecast is, and what a model must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.copies import altered
from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence
from forewarn.forecast.training import Training

if TYPE_CHECKING:
    import pandas as pd

# A baseline of zero would make any count infinitely surprising.
SMALLEST_BASELINE = 1e-6


@dataclass(frozen=True, eq=False)
class Forecast:
    """Expected counts and their 95% band; NaN where a location has too little history."""

    expected: Panel
    lower: Panel
    upper: Panel
    given: bool = False  # a user's own baselines, which are never adjusted
    # By period: the locations that have no baseline, each with the reason in plain words.
    left_out: Mapping[int, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def following(
        cls, history: Panel, periods: range, expected: Floats, lower: Floats, upper: Floats
    ) -> "Forecast":
        """Label arrays of [period, stream, location] with the axes of `history`."""
        axes = replace(history, first=periods.start, parts=None)
        panels = [replace(axes, values=values) for values in (expected, lower, upper)]
        return cls(panels[0], panels[1], panels[2])

    @classmethod
    def of_series(cls, history: Panel, periods: range, *arrays: Floats) -> "Forecast":
        """The same, from arrays with one column for each stream of each location."""
        shape = (len(periods), *history.values.shape[1:])
        return cls.following(history, periods, *(values.reshape(shape) for values in arrays))

    @classmethod
    def unknown(cls, history: Panel, periods: range) -> "Forecast":
        nothing = np.broadcast_to(np.nan, (len(periods), *history.values.shape[1:]))
        return cls.following(history, periods, nothing, nothing, nothing)

    @classmethod
    def as_given(cls, baselines: Panel) -> "Forecast":
        floored = replace(baselines, values=np.maximum(baselines.values, SMALLEST_BASELINE))
        unknown = replace(baselines, values=np.broadcast_to(np.nan, baselines.values.shape))
        return cls(floored, unknown, unknown, given=True)

    def between(self, first: int, last: int) -> "Forecast":
        return self.mapped(lambda panel: panel.between(first, last))

    def aligned_with(self, counts: Panel) -> "Forecast":
        """For the same periods, locations and streams."""
        return self.between(counts.first, counts.last).mapped(
            lambda panel: panel.at_locations(counts.locations).of_streams(counts.streams)
        )

    def mapped(self, change: Callable[[Panel], Panel]) -> "Forecast":
        return altered(
            self, expected=change(self.expected), lower=change(self.lower), upper=change(self.upper)
        )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell: location, time, stream, expected, lower and upper."""
        return self.expected.frame_of(
            expected=self.expected.values, lower=self.lower.values, upper=self.upper.values
        )


class Model(ABC):
    """Choosing parameters is slow and done now and then; predicting is quick and done often."""

    training_periods: ClassVar[Mapping[Cadence, int]]
    most_periods: ClassVar[int | None] = None  # if it cannot afford a long reference period
    # Whether it learns a suppressed count as a small one. Its baselines are then held to the same.
    takes_small_counts: ClassVar[bool] = False

    @abstractmethod
    def __init__(self, history: Panel) -> None:
        """Choose parameters. `history` spans the training period, and any count may be NaN."""

    @abstractmethod
    def predict(self, history: Panel, periods: range) -> Forecast:
        """Forecast `periods`, which come after `history`, a possibly later training span."""

    def baseline(self, history: Panel, periods: range) -> Forecast:
        """What is normal in those periods, which may move more slowly than what is likely."""
        return self.predict(history, periods)

    @classmethod
    def training(cls, history: Panel, cleaning: str) -> Training:
        return Training.of(history, cleaning)

    @classmethod
    def looks_back(cls, cadence: Cadence) -> int:
        """How many periods before the training span `in_hindsight` reads."""
        return 0

    def in_hindsight(
        self, made: Forecast, counts: Panel, through: int, *, as_baseline: bool
    ) -> Forecast:
        """`made`, corrected by the longer past. No count after `through` may be read."""
        return made
