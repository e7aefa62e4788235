"""How often a parameter file's p is under 0.05 where there is no cluster: 5,000 data sets each."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.null_calibration import DATA_SETS, DAYS, PLACES
from forewarn.satscan.adjustments import adjusted
from forewarn.satscan.analysis import analyse
from forewarn.satscan.inputs import load_inputs
from forewarn.satscan.parameters import BERNOULLI, PERMUTATION, read_parameters
from forewarn.scan.scores.bernoulli import by_people
from forewarn.scan.scores.permutation import by_margins
from forewarn.scan.scores.population import by_population
from tests.engine.satscan import files

SLOW = True
TREND, SPATIAL = "TimeTrendAdjustmentType", "SpatialAdjustmentType"
ELLIPSES = {"SpatialWindowShapeType": 1}
CALIBRATED = {"CalibratedReplicates": "y"}
DAILY_GROWTH, POSITIVITY = 0.02, 0.2
CASES = {
    "Bernoulli": {"ModelType": BERNOULLI},
    "Bernoulli, both directions": {"ModelType": BERNOULLI, "ScanAreas": 3},
    "ellipses, Poisson": ELLIPSES,
    "ellipses, Bernoulli": ELLIPSES | {"ModelType": BERNOULLI},
    "ellipses, permutation": ELLIPSES | {"ModelType": PERMUTATION},
    "time, nonparametric (4)": {TREND: 4},
    "time, nonparametric (1), calibrated": {TREND: 1} | CALIBRATED,
    "time, a given trend (2)": {
        TREND: 2,
        "TimeTrendPercentage": 100 * np.expm1(DAILY_GROWTH * 365.25),
    },
    "time, a fitted trend (3)": {TREND: 3},
    "weekdays": {"AdjustForWeeklyTrends": "y"},
    "spatial (1)": {SPATIAL: 1},
    "spatial (2), calibrated": {SPATIAL: 2} | CALIBRATED,
    "time (4) and spatial (2), calibrated": {TREND: 4, SPATIAL: 2} | CALIBRATED,
    "time (1) and spatial (2), calibrated": {TREND: 1, SPATIAL: 2} | CALIBRATED,
}
# SaTScan's replicates do not keep the totals that these fit, so they only have to be cautious.
CAUTIOUS = {
    "time, nonparametric (1)": {TREND: 1},
    "spatial (2)": {SPATIAL: 2},
    "time (4) and spatial (2)": {TREND: 4, SPATIAL: 2},
}


def parameter_file(folder, options, rng):
    """Its cases and controls only stand in for those that are drawn."""
    files.write(folder / "in.geo", [(i, *rng.uniform(0, 10, 2)) for i in range(PLACES)])
    files.write(folder / "in.pop", [(i, 2024, 1) for i in range(PLACES)])
    files.write(folder / "in.cas", [(0, 1, "2024/1/9")])
    path = files.write_prm(
        folder, CaseFile="in.cas", ControlFile="in.cas", PopulationFile="in.pop",
        CoordinatesFile="in.geo", CoordinatesType=0, PrecisionCaseTimes=3, StartDate="2024/1/1",
        EndDate=f"2024/1/{DAYS}", AnalysisType=4, TimeAggregationUnits=3, MaxTemporalSize=7,
        MaxTemporalSizeInterpretation=1, ReportHierarchicalClusters="n", NumberParallelProcesses=1,
        **options,
    )  # fmt: skip
    return read_parameters(path)


def rates_for(options, rng):
    """Whatever the analysis adjusts for is in the data."""
    rates = np.ones((DAYS, 1, PLACES))
    if options.get(TREND) in (1, 4):
        rates *= rng.uniform(0.5, 2, (DAYS, 1, 1))
    if options.get(TREND) in (2, 3):
        rates *= np.exp(DAILY_GROWTH * np.arange(DAYS))[:, None, None]
    if "AdjustForWeeklyTrends" in options:
        rates *= np.tile(rng.uniform(0.5, 2, (7, 1, 1)), (DAYS // 7, 1, 1))
    if SPATIAL in options:
        rates *= rng.uniform(0.5, 2, PLACES)
    return rates


def drawn(prm, panel, population, rates, rng):
    means = rates * population / 4000
    if prm.parameters.model_type == BERNOULLI:
        people = rng.poisson(means / POSITIVITY)
        return by_people(replace(panel, values=1.0 * rng.binomial(people, POSITIVITY)), people)
    counts = replace(panel, values=1.0 * rng.poisson(means))
    if prm.parameters.model_type == PERMUTATION:
        return by_margins(counts, [(0, counts.values[:, 0])])
    return adjusted(prm, by_population(counts, population))[0]


def share_under_five_percent(folder, options):
    rng, found = np.random.default_rng(0), 0
    prm, population = parameter_file(folder, options, rng), rng.uniform(1000, 9000, PLACES)
    inputs, rates = load_inputs(prm), rates_for(options, rng)
    for seed in range(DATA_SETS):
        own = replace(prm, parameters=prm.parameters.model_copy(update={"random_seed": seed}))
        comparison = drawn(own, inputs.comparison.counts, population, rates, rng)
        circles = analyse(own, replace(inputs, comparison=comparison)).circles
        found += bool(circles) and circles[0].cluster.p_value < 0.05
    return found / DATA_SETS


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, options in CASES.items():
            share = share_under_five_percent(Path(folder), options)
            measure.report(name, 100 * share, "%", at_least=3.5, at_most=6.5)
        for name, options in CAUTIOUS.items():
            share = share_under_five_percent(Path(folder), options)
            measure.report(f"{name}, as in SaTScan", 100 * share, "%", at_most=6.5)
