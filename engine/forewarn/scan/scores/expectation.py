"""The expectation-based Poisson score (Neill 2009): counts against their forecast."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast
from forewarn.monitor import Monitor
from forewarn.scan.search import Comparison


class Expectation:
    uses_baselines = True

    def __init__(self, monitor: Monitor) -> None:
        self.looks_back = monitor.max_window
        self._relative = monitor.change == "relative"

    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        expected = baselines.expected.values
        if self._relative and not baselines.given:
            expected = np.maximum(expected * map_level(counts.values, expected), SMALLEST_BASELINE)
            return Comparison(counts, expected, follows_level=True)
        return Comparison(counts, expected)


def map_level(observed: Floats, expected: Floats) -> Floats:
    """The whole map's counts over its baselines, as [period, stream, 1]; 1 where unknown."""
    known = ~np.isnan(observed + expected)
    counts = np.sum(observed, axis=2, where=known, keepdims=True)
    baselines = np.sum(expected, axis=2, where=known, keepdims=True)
    level: Floats = np.divide(counts, baselines, out=np.ones_like(counts), where=baselines > 0)
    return level
