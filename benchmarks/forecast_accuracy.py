"""The default forecast's error and band on Auckland, 48 hours ahead."""

import numpy as np

from benchmarks import auckland
from benchmarks.forecast_trials import forecasts, judged, origins
from benchmarks.measure import report
from forewarn.data.results import Cluster
from forewarn.scan.scores.bounds import Bounds


def coverage_of_totals(counts, geography, made):
    """How often a cluster's band holds its total, for random circles and windows."""
    random, places, held = np.random.default_rng(0), geography.locations, []
    for forecast in made:
        window = counts.between(forecast.expected.first, forecast.expected.last)
        observed = np.where(np.isnan(forecast.expected.values), np.nan, window.values)
        bounds = Bounds(window, forecast, relative=False)
        for _ in range(20):
            distances = np.hypot(*(places.xy - random.choice(places.xy)).T)
            members, hours = np.argsort(distances)[: random.integers(1, 11)], random.integers(1, 49)
            ids, start = tuple(places.ids[m] for m in members), window.last - hours + 1
            band = bounds.of(Cluster(ids, start, window.last, "busier", 0, 0, 0))
            total = np.nansum(observed[-hours:, 0, members])
            held.append(band["expected_lower"] <= total <= band["expected_upper"])
    return np.mean(held)


def main():
    counts, geography = auckland.load()
    starts = origins(counts, "2019-03-01", 48)
    made = forecasts(counts, starts, 48)
    ratio, covered, _ = judged(counts, made)
    report("Auckland, auto: error over that of the same hour last week", ratio, at_most=0.93)
    report("Auckland, auto: the band covers", 100 * covered, "%", at_least=92, at_most=98)
    report("a cluster's band covers", 100 * coverage_of_totals(counts, geography, made), "%")
