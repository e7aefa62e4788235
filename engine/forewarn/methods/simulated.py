"""A simulated null, for a monitor that has too little history of its own."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.forecast import robust
from forewarn.forecast.band import dispersion
from forewarn.forecast.base import Forecast
from forewarn.forecast.training import FEWEST_PERIODS
from forewarn.methods.base import Detector
from forewarn.methods.region_scan import RegionScan
from forewarn.monitor.registry import SCORES
from forewarn.scan.scores.bernoulli import simulated_cases

REPLICATES = 24


def null_scores(
    detector: Detector, counts: Panel, baselines: Forecast, *, from_baselines: bool
) -> list[float]:
    """The best scores of negative binomial counts that vary as the baselines' band says.

    Otherwise their means are the product of the counts' margins. Give a detector that has learned
    nothing: real errors do not describe these.
    """
    random, scores = np.random.default_rng([detector.monitor.seed, counts.last % 2**32]), []
    if isinstance(detector, RegionScan) and SCORES[detector.monitor.score].needs_denominators:
        panels = simulated_cases(counts, REPLICATES, random)
        return [detector.detect(panel, baselines, heat=False).score or 0.0 for panel in panels]
    if from_baselines:
        mean = baselines.expected.values
        spread = np.fmax(dispersion(mean, baselines.upper.values), 1)
    else:
        mean, spread = _from_margins(counts.values)
    unknown = np.isnan(counts.values + mean)
    mean, beyond = np.where(unknown, 0, mean), np.maximum(spread - 1, 1e-6)
    # A young forecast's level rests on few counts, and its error lasts through the whole window.
    # A monitor that is still provisional has, on average, about twice the least history.
    is_forecast = from_baselines and not baselines.given
    evidence = (mean / spread).mean(axis=0) * 2 * FEWEST_PERIODS[counts.calendar.cadence]
    certainty = np.fmax(evidence, 1)  # a gamma's shape: 1 / its relative variance
    for _ in range(REPLICATES):
        level = random.gamma(certainty, 1 / certainty) if is_forecast else 1
        drawn = random.poisson(random.gamma(level * mean / beyond, beyond))
        simulated = replace(counts, values=np.where(unknown, np.nan, drawn))
        scores.append(detector.detect(simulated, baselines, heat=False).score or 0.0)
    return scores


def _from_margins(counts: Floats) -> tuple[Floats, Floats]:
    by_period, by_place = (np.nansum(counts, axis=axis, keepdims=True) for axis in (2, 0))
    mean = by_period * by_place / np.maximum(by_period.sum(axis=0), 1)
    series = [np.ascontiguousarray(values).reshape(len(counts), -1) for values in (counts, mean)]
    return mean, robust.overdispersion(series[0], series[1], 1).reshape(counts.shape[1:])
