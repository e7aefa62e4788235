"""SaTScan 10.3.2's own results for Bernoulli, ellipses, adjustments and the rest."""

import numpy as np
import pytest
from scipy.stats import gumbel_r

from forewarn.satscan.figures import by_data_set
from forewarn.satscan.tables import cluster_rows
from tests.engine.satscan import files
from tests.engine.satscan.test_oracles import ROUNDED, assert_within_monte_carlo_error

AGREEING = (
    "bernoulli_spatial_high bernoulli_prospective_high bernoulli_spatial_both "
    "bernoulli_prospective_both ellipse_spatial_none ellipse_spatial_medium "
    "ellipse_permutation_none ellipse_permutation_medium ellipse_permutation_radius "
    "adjust_time_nonparametric adjust_time_loglinear adjust_space_nonparametric "
    "temporal_poisson_prospective temporal_bernoulli_prospective min_relative_risk "
    "min_relative_risk_prospective neighbours generic_poisson generic_permutation_by4 iterative "
    "multivariate_permutation covariate_permutation nhumberside"
)
EXACT = ("observed", "start_date", "end_date", "number_loc", "e_angle", "e_shape")


def run(reference, name, **overrides):
    group = "satscan_more/samples" if name.startswith("nhumberside") else "satscan_more"
    peer = files.oracle(reference, group, name)
    options = {"MonteCarloReps": 999, "ReportGumbel": "y"} | overrides
    study, analysis = files.run(reference / "oracles" / group / peer["prm"], **options)
    return peer, analysis, list(cluster_rows(study, analysis))


def assert_same_cluster(circle, row, theirs):
    assert {"LLR", "TEST_STAT"} & set(row) == {"LLR", "TEST_STAT"} & set(map(str.upper, theirs))
    for statistic in {"llr", "test_stat"} & set(theirs):
        assert row[statistic.upper()] == pytest.approx(theirs[statistic], abs=1e-6)
    assert sorted(circle.cluster.locations) == theirs.get("locations", ["All"])
    assert row["LOC_ID"] == theirs.get("centre", "All")
    for exact in set(EXACT) & set(theirs):
        assert row[exact.upper()] == theirs[exact]
    for figure in {*ROUNDED, "e_minor", "e_major"} & set(theirs):
        assert row[figure.upper()] == pytest.approx(theirs[figure], abs=0.005 + 1e-12)
    for ours, one in zip(by_data_set(circle), theirs.get("data_sets", ()), strict=False):
        assert ours[:3] == pytest.approx(tuple(one.values()), abs=0.005)


def assert_same_replicates(null, theirs):
    error = theirs["sd"] * np.sqrt(1 / len(null.best) + 1 / theirs["n"])
    assert null.best.mean() == pytest.approx(theirs["mean"], abs=4 * error)


def unrounded_gumbel(peer, theirs):
    """SaTScan prints two digits, so 0.996 is 1.0. Its replicates' moments give the others."""
    if "passes" in peer:  # each pass has replicates of its own, and only the first's were kept
        return theirs["gbl_pvalue"]
    scale = peer["null_max"]["sd"] * np.sqrt(6) / np.pi
    mode = peer["null_max"]["mean"] - np.euler_gamma * scale
    p_value = gumbel_r.sf(theirs.get("test_stat", theirs.get("llr")), mode, scale)
    assert float(f"{p_value:.2g}") == theirs["gbl_pvalue"]
    return p_value


@pytest.mark.parametrize("replicates", [999, pytest.param(9999, marks=pytest.mark.further)])
@pytest.mark.parametrize("name", AGREEING.split())
def test_a_parameter_file_gives_satscans_clusters(reference, name, replicates):
    peer, analysis, rows = run(reference, name, MonteCarloReps=replicates)
    for circle, row, theirs in zip(analysis.circles[:3], rows[:3], peer["clusters"], strict=True):
        assert_same_cluster(circle, row, theirs)
        if "p_value" in theirs:
            assert_within_monte_carlo_error(row["P_VALUE"], replicates, theirs["p_value"], 9999)
        if "gbl_pvalue" in theirs:
            gumbel = unrounded_gumbel(peer, theirs)
            assert_within_monte_carlo_error(row["GBL_PVALUE"], replicates, gumbel, 9999)
        if "recurr_int" in theirs:
            step = row["RECURR_INT"] * row["P_VALUE"]
            assert step / theirs["p_value"] == pytest.approx(theirs["recurr_int"], abs=0.51)
    assert_same_replicates(analysis.null, peer["null_max"])
    assert len(rows) == peer.get("passes", len(rows))
    assert not any("fault" in note for note in analysis.notes)


def says_so(analysis, words):
    return any(words in note and "a fault that is not copied" in note for note in analysis.notes)


def test_weekdays_are_not_smeared(reference):
    peer, analysis, rows = run(reference, "adjust_weekday")
    assert rows[0]["LLR"] == pytest.approx(23.776125, abs=1e-6)
    assert sorted(analysis.circles[0].cluster.locations) == peer["clusters"][0]["locations"]
    assert_same_replicates(analysis.null, peer["null_max"])
    assert says_so(analysis, "AdjustForWeeklyTrends")


@pytest.mark.parametrize(("model", "second"), [("poisson", 5.316287), ("bernoulli", 6.619514)])
def test_the_second_temporal_cluster_is_the_second_best(reference, model, second):
    peer, analysis, rows = run(reference, f"temporal_{model}_retrospective")
    assert_same_cluster(analysis.circles[0], rows[0], peer["clusters"][0])
    assert_same_replicates(analysis.null, peer["null_max"])
    assert rows[1]["LLR"] == pytest.approx(second, abs=1e-6)
    assert says_so(analysis, "secondary clusters")


def test_replicates_that_keep_each_locations_total_change_only_the_p_values(reference):
    peer, analysis, rows = run(reference, "adjust_space_stratified")
    for circle, row, theirs in zip(analysis.circles, rows, peer["clusters"], strict=False):
        assert_same_cluster(circle, row, theirs)
    assert analysis.null.best.mean() < peer["null_max"]["mean"]
    assert says_so(analysis, "SpatialAdjustmentType 1")


def test_ellipses_without_angles_are_still_ellipses(reference):
    blank = {"EllipseAngles": "", "EllipseShapes": "", "MonteCarloReps": 0}
    peer, analysis, rows = run(reference, "ellipse_spatial_medium", **blank)
    assert_same_cluster(analysis.circles[0], rows[0], peer["clusters"][0])
    assert says_so(analysis, "EllipseAngles")


@pytest.mark.parametrize(("replicates", "stop"), [(999, 50), (9999, 500)])
def test_early_stopping_counts_ties_and_stops_at_a_twentieth(reference, replicates, stop):
    peer, analysis, rows = run(reference, "nhumberside_default_p", MonteCarloReps=replicates)
    assert_same_cluster(analysis.circles[0], rows[0], peer["clusters"][0])
    assert rows[0]["P_VALUE"] == stop / len(analysis.null.best)
    assert_within_monte_carlo_error(rows[0]["P_VALUE"], len(analysis.null.best), 0.6788, 9999)
    assert says_so(analysis, "tie")


def test_calibrated_replicates_change_only_the_p_values(reference):
    peer, analysis, rows = run(reference, "adjust_space_nonparametric", CalibratedReplicates="y")
    for circle, row, theirs in zip(analysis.circles, rows, peer["clusters"], strict=False):
        assert_same_cluster(circle, row, theirs)
    assert rows[2]["P_VALUE"] < peer["clusters"][2]["p_value"] - 0.1  # so they are not the default
