"""The expectation-based Poisson score (Neill 2009): counts against their forecast."""

from dataclasses import replace

import numpy as np

from forewarn.data.panel import Panel
from forewarn.data.results import Run
from forewarn.forecast.base import SMALLEST_BASELINE, Forecast
from forewarn.scan.scores.base import Score, map_level
from forewarn.scan.scores.bounds import Bounds
from forewarn.scan.search import Comparison


class Expectation(Score):
    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        expected = baselines.expected.values
        if self._monitor.change == "relative" and not baselines.given:
            expected = np.maximum(expected * map_level(counts.values, expected), SMALLEST_BASELINE)
            return Comparison(counts, expected, follows_level=True)
        return Comparison(counts, expected)

    def annotated(self, run: Run, counts: Panel, baselines: Forecast) -> Run:
        """With each cluster's cautious and generous scores."""
        if not run.clusters:
            return run
        bounds = Bounds(counts, baselines, relative=self._monitor.change == "relative")
        clusters = (replace(c, details={**c.details, **bounds.of(c)}) for c in run.clusters)
        return replace(run, clusters=tuple(clusters))
