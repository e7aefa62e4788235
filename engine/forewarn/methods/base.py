"""What the scan stage asks of a method."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

from forewarn.data.geography import Geography, Shape
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Run
from forewarn.data.scans import Learned
from forewarn.forecast.base import Forecast
from forewarn.monitor import Monitor


@dataclass(frozen=True, eq=False)
class Layer:
    """The shapes that a run's heat colours, in order, in the coordinates of the locations."""

    kind: Literal["locations", "cells", "segments"]
    shapes: tuple[Shape, ...]
    scale: Literal["score", "probability"] = "score"


class Detector(ABC):
    """Only `detect` is needed. It must depend on nothing but its arguments and the monitor."""

    learns_from = 0  # how many past periods `learn` is given; 0 if it learns nothing

    def __init__(self, monitor: Monitor, geography: Geography, calendar: Calendar) -> None:
        self.monitor, self.geography, self.calendar = monitor, geography, calendar
        self.looks_back = monitor.max_window  # the periods that a run reads, its own included
        self.learned: Learned = {}

    @abstractmethod
    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        """Run at the last period of `counts`.

        Both cover `looks_back` periods, the monitor's streams and the geography's locations, in
        order. NaN is unknown. Baselines are all unknown if the plan takes none.
        """

    @cached_property
    def layer(self) -> Layer:
        return Layer("locations", self.geography.locations.shapes)

    def learn(self, counts: Panel, baselines: Forecast) -> Learned:
        """What the periods before a run say of how far counts stray from their baselines."""
        return {}

    def knowing(self, learned: Learned) -> Self:
        """This detector, with what `learn` gave."""
        detector = copy(self)
        detector.learned = learned
        return detector

    def annotated(self, run: Run, counts: Panel, baselines: Forecast) -> Run:
        """With details for a reader, which simulated and perturbed runs go without."""
        return run
