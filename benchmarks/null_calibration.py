"""How often p is under 0.05 where there is no cluster: 5,000 data sets for each score."""

from dataclasses import replace

import numpy as np

from benchmarks import measure
from forewarn.api import run_scan
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.monitor import Monitor
from forewarn.monitor.registry import SCORES
from tests.support import build

SLOW = True
DATA_SETS, DAYS, PLACES = 5000, 28, 30
SHAPE = 10  # of the negative binomial: a variance of mean + mean ** 2 / SHAPE
CASES = {
    "expectation": {"score": "expectation"},
    "overdispersed, on negative binomial counts, stopping early": {
        "score": "overdispersed", "early_stop": True,
    },
    "population": {"score": "population"},
    "permutation": {"score": "permutation"},
    "permutation by weekday, both directions": {
        "score": "permutation", "adjust_weekdays": True, "direction": "both",
    },
    "population, two streams, stopping early": {
        "score": "population", "streams": ["a", "b"], "early_stop": True,
    },
}  # fmt: skip


def means_for(fields, population, rng):
    """Whatever the score is meant to be blind to is in the data."""
    means = np.tile(population / 4000, (DAYS, len(fields.get("streams", "a")), 1))
    if fields["score"] == "permutation":
        means *= rng.uniform(0.5, 2, (DAYS, 1, 1))
    if fields["score"] == "overdispersed":
        means *= 10
    if fields.get("adjust_weekdays"):
        means *= np.tile(rng.uniform(0.5, 2, (7, 1, PLACES)), (DAYS // 7, 1, 1))
    return means


def share_under_five_percent(fields):
    rng, calendar = np.random.default_rng(0), Calendar("day")
    population = rng.uniform(1000, 9000, PLACES)
    places = build.points(rng.uniform(0, 10, (PLACES, 2))).locations
    geography = Geography(replace(places, properties={"population": population}))
    monitor = Monitor.of({**fields, "study_period": DAYS, "replicates": 999}, "day")
    means = means_for(fields, population, rng)
    found = 0
    # Each data set ends on another day, and so has its own replicates.
    for first in range(DATA_SETS):
        baselines = Panel(calendar, first, monitor.streams or ("a",), places.ids, means)
        rates = rng.gamma(SHAPE, means / SHAPE) if monitor.score == "overdispersed" else means
        counts = replace(baselines, values=rng.poisson(rates).astype(float))
        given = None if SCORES[monitor.score].shares_by else baselines
        clusters = run_scan(counts, geography, monitor, baselines=given).clusters
        found += bool(clusters) and clusters[0].p_value < 0.05
    return found / DATA_SETS


def main():
    for name, fields in CASES.items():
        share = share_under_five_percent(fields)
        measure.report(name, 100 * share, "%", at_least=3.5, at_most=6.5)
