"""CalibratedReplicates=y: replicates keep the totals to which expected counts were fitted."""

import numpy as np
import pytest

from forewarn.satscan.adjustments import NOT_CALIBRATED
from forewarn.scan.limits import Limits
from forewarn.scan.monte_carlo.replicates import Replicates
from forewarn.scan.search import Search
from tests.engine.satscan import files
from tests.engine.scan.monte_carlo.test_replicates import CIRCLES, PERIODS, PLACES, XY, drawn

TREND, SPATIAL = "TimeTrendAdjustmentType", "SpatialAdjustmentType"
ON = {"CalibratedReplicates": "y"}


@pytest.fixture
def prm(tmp_path):
    cases = np.random.default_rng(0).poisson(6, (PERIODS, PLACES))
    cases[-1, 0] += 25
    rows = [(place, n, f"2024/1/{day + 1}") for (day, place), n in np.ndenumerate(cases)]
    files.write(tmp_path / "t.cas", rows)
    files.write(tmp_path / "t.geo", [(place, *xy) for place, xy in enumerate(XY)])
    files.write(tmp_path / "t.pop", [(place, 2024, 100 + 20 * place) for place in range(PLACES)])
    return files.write_prm(
        tmp_path, CaseFile="t.cas", PopulationFile="t.pop", CoordinatesFile="t.geo",
        CoordinatesType=0, PrecisionCaseTimes=3, TimeAggregationUnits=3, AnalysisType=4,
        StartDate="2024/1/1", EndDate=f"2024/1/{PERIODS}", MonteCarloReps=99,
    )  # fmt: skip


def kept(comparison):
    """The totals that every replicate keeps. On average, each cell must hold what is expected."""
    counts = drawn(Replicates(Search(comparison, CIRCLES, "both", Limits()), [1]), comparison, 10)
    error = 4.5 * np.sqrt(comparison.expected / len(counts))
    assert (np.abs(counts.mean(axis=0) - comparison.expected) <= error).all()
    seen, axes = comparison.counts.values, {"intervals": 2, "locations": 0}
    return {name for name, axis in axes.items() if (counts.sum(axis + 1) == seen.sum(axis)).all()}


@pytest.mark.parametrize(
    ("options", "usually", "calibrated"),
    [
        ({TREND: 1}, set(), {"intervals"}),
        ({SPATIAL: 2}, set(), {"locations"}),
        ({TREND: 4, SPATIAL: 2}, {"intervals"}, {"intervals", "locations"}),
        ({TREND: 1, SPATIAL: 1}, {"locations"}, {"intervals", "locations"}),
        ({TREND: 1, SPATIAL: 2}, set(), {"intervals", "locations"}),
    ],
)
def test_fitted_totals_are_kept_only_on_request(prm, options, usually, calibrated):
    (plain, before), (study, after) = files.run(prm, **options), files.run(prm, **options, **ON)
    assert (kept(plain.comparison), kept(study.comparison)) == (usually, calibrated)
    assert after.circles[0].cluster.llr == before.circles[0].cluster.llr
    assert any("--set CalibratedReplicates=y" in note for note in before.notes)
    assert any("SaTScan's do not" in note for note in after.notes)
    assert not any("too large" in note for note in after.notes)


@pytest.mark.parametrize("options", [{}, {TREND: 4}, {SPATIAL: 1}, {TREND: 3}])
def test_other_analyses_are_unchanged(prm, options):
    before, after = files.run(prm, **options)[1], files.run(prm, **options, **ON)[1]
    assert (after.null.best.tolist(), after.notes) == (before.null.best.tolist(), before.notes)


def test_dates_are_not_shuffled_where_people_move(prm):
    start = [(place, "2024/1/1", 100) for place in range(PLACES)]
    end = [(place, f"2024/1/{PERIODS}", 100 + 50 * place) for place in range(PLACES)]
    files.write(prm.parent / "t.pop", start + end)
    study, analysis = files.run(prm, **{TREND: 4, SPATIAL: 2}, **ON)
    assert kept(study.comparison) == {"intervals"}
    assert NOT_CALIBRATED in analysis.notes


@pytest.mark.parametrize(
    ("options", "totals"),
    [({TREND: 1}, "intervals"), ({SPATIAL: 2}, "locations"), ({TREND: 4, SPATIAL: 2}, "intervals")],
)
def test_a_later_pass_of_an_iterative_scan_keeps_the_totals_that_are_left(prm, options, totals):
    passes = {"IterativeScan": "y", "IterativeScanMaxIterations": 2, "IterativeScanMaxPValue": 1}
    _, analysis = files.run(prm, **options, **passes, **ON)
    assert kept(analysis.circles[1].inputs.comparison) == {totals}
