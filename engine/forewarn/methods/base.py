"""What the pipeline asks of a method."""

from dataclasses import dataclass
from typing import Literal, Protocol

from forewarn.data.geography import Shape
from forewarn.data.panel import Panel
from forewarn.data.results import Run
from forewarn.forecast.base import Forecast


@dataclass(frozen=True, eq=False)
class Layer:
    """The shapes that a run's heat colours, in order, in the coordinates of the locations."""

    kind: Literal["locations", "cells", "segments"]
    shapes: tuple[Shape, ...]
    scale: Literal["score", "probability"] = "score"


class Detector(Protocol):
    @property
    def looks_back(self) -> int:
        """How many periods of counts a run reads, its own included."""

    @property
    def uses_baselines(self) -> bool: ...

    @property
    def layer(self) -> Layer: ...

    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        """Run at the last period of `counts`.

        Both cover `looks_back` periods and the geography's locations, in order. Baselines are
        all unknown unless they are used.
        """
