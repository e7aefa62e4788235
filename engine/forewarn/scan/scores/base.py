"""What a region scan asks of a score."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.results import Run
from forewarn.data.scans import Learned
from forewarn.forecast.base import Forecast
from forewarn.monitor import Monitor
from forewarn.scan.limits import Limits
from forewarn.scan.monte_carlo.p_values import run_with_p_values
from forewarn.scan.regions.tree import Regions
from forewarn.scan.search import Comparison, search


class Score(ABC):
    """Only `compare` is needed. For the rest, see the `Detector` methods of the same names."""

    learns_from = 0

    def __init__(self, monitor: Monitor, locations: Locations | None = None) -> None:
        self._monitor = monitor
        self.looks_back = monitor.max_window

    @abstractmethod
    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        """What each count is held to."""

    def find(
        self, counts: Panel, baselines: Forecast, regions: Regions, limits: Limits, *, heat: bool
    ) -> Run:
        monitor, comparison = self._monitor, self.compare(counts, baselines)
        if np.isnan(comparison.counts.values[-1] + comparison.expected[-1]).all():
            return Run(counts.last, scanned=False, notes=comparison.notes)
        if monitor.significance == "monte-carlo":
            return run_with_p_values(monitor, comparison, regions, limits, heat=heat)
        found = search(comparison, regions, direction=monitor.direction, heat=heat, limits=limits)
        return Run(counts.last, found.clusters, heat=found.heat, notes=comparison.notes)

    def level(self, counts: Panel, baselines: Forecast) -> Floats:
        """[period, stream, 1]: the factor that a scan for relative change takes out."""
        return map_level(counts.values, baselines.expected.values)

    def learn(self, counts: Panel, baselines: Forecast) -> Learned:
        return {}

    def knowing(self, learned: Learned) -> Self:
        return self

    def annotated(self, run: Run, counts: Panel, baselines: Forecast) -> Run:
        return run


def map_level(observed: Floats, expected: Floats) -> Floats:
    """The whole map's counts over its baselines, as [period, stream, 1]; 1 where unknown."""
    known = ~np.isnan(observed + expected)
    counts = np.sum(observed, axis=2, where=known, keepdims=True)
    baselines = np.sum(expected, axis=2, where=known, keepdims=True)
    level: Floats = np.divide(counts, baselines, out=np.ones_like(counts), where=baselines > 0)
    return level
