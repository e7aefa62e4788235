"""The detector for any family of regions with any score."""

from typing import Protocol

import numpy as np

from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.results import Run
from forewarn.forecast.base import Forecast
from forewarn.methods.base import Layer
from forewarn.monitor import Monitor, registry
from forewarn.monitor.classic import STUDY_SCORES
from forewarn.scan.limits import Limits
from forewarn.scan.monte_carlo.p_values import run_with_p_values
from forewarn.scan.regions.tree import Regions
from forewarn.scan.scores.expectation import Expectation
from forewarn.scan.scores.overdispersed.score import Overdispersed
from forewarn.scan.search import Comparison, search


class Score(Protocol):
    looks_back: int
    uses_baselines: bool

    def compare(self, counts: Panel, baselines: Forecast) -> Comparison: ...


class RegionScan:
    def __init__(
        self, monitor: Monitor, regions: Regions, layer: Layer, locations: Locations
    ) -> None:
        self._score = score_of(monitor, locations)
        self._monitor, self._limits = monitor, _limits(monitor)
        self.regions = regions
        self.layer = layer
        self.looks_back = self._score.looks_back
        self.uses_baselines = self._score.uses_baselines

    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        monitor, score = self._monitor, self._score
        simulates = monitor.significance == "monte-carlo"
        if isinstance(score, Overdispersed):
            if not is_overdispersed(monitor, baselines):
                score = Expectation(monitor)
                first = max(counts.last - score.looks_back + 1, counts.first)
                baselines = baselines.between(first, counts.last)
                counts = counts.between(first, counts.last)
            elif not simulates:
                return score.find(counts, baselines, self.regions, self._limits, heat=heat)
        comparison = score.compare(counts, baselines)
        if np.isnan(comparison.counts.values[-1] + comparison.expected[-1]).all():
            return Run(counts.last, scanned=False, notes=comparison.notes)
        if simulates:
            return run_with_p_values(monitor, comparison, self.regions, self._limits, heat=heat)
        found = search(
            comparison, self.regions, direction=monitor.direction, heat=heat, limits=self._limits
        )
        return Run(counts.last, found.clusters, heat=found.heat, notes=comparison.notes)


def score_of(monitor: Monitor, locations: Locations | None) -> Score:
    """`locations` gives the score "population" its populations."""
    build = registry.find("score", monitor.score)
    score: Score = build(monitor, locations) if monitor.score == "population" else build(monitor)
    return score


def is_overdispersed(monitor: Monitor, baselines: Forecast) -> bool:
    """A user's own baselines get the textbook score, unless another is asked for by name."""
    named = "score" in monitor.model_fields_set
    return monitor.score == "overdispersed" and (named or not baselines.given)


def _limits(monitor: Monitor) -> Limits:
    """SaTScan's scores come with SaTScan's defaults."""
    classic = monitor.score in STUDY_SCORES
    return Limits(
        longest=monitor.max_window,
        max_share=monitor.max_share or (0.5 if classic else None),
        fewest_busier=(2 if classic else 0) if monitor.min_cases is None else monitor.min_cases,
        one_per_centre=classic,
    )
