"""SaTScan 10.3.2's own results, from parameter files and from monitors."""

import json

import numpy as np
import pytest

from forewarn.api import run_scan
from forewarn.data.geography import Geography
from forewarn.files.places import read_streets
from forewarn.satscan.tables import cluster_rows
from tests.engine.satscan import files
from tests.engine.scan import oracles
from tests.support import build

NAMES = {
    "satscan_samples": "nyc_stp nyc_stp_default_p nyc_stp_weekday nm_spacetime_cov nm_spatial_cov "
    "nm_spacetime_nocov nm_spatial_nocov nm_prospective_cov nm_spatial_low_cov "
    "nm_spacetime_highlow_cov",
    "ties": "ties",
    "network": "network_poisson euclid_poisson network_stp euclid_stp",
    "bench": "n200_stp n200_poisson n2000_stp n2000_poisson",
}
ANALYSES = [(group, name) for group, names in NAMES.items() for name in names.split()]
ROUNDED = ("expected", "ode", "rel_risk", "population", "radius", "span")


def assert_within_monte_carlo_error(ours, ours_from, theirs, theirs_from):
    pooled = np.clip((ours + theirs) / 2, 0.003, 0.997)
    assert abs(ours - theirs) < 4 * np.sqrt(
        pooled * (1 - pooled) * (1 / ours_from + 1 / theirs_from)
    )


@pytest.mark.parametrize(("group", "name"), ANALYSES)
def test_a_parameter_file_gives_satscans_clusters(reference, tmp_path, group, name):
    peer = files.oracle(reference, group, name)
    study, analysis = files.run(files.oracle_prm(reference, group, peer, tmp_path))
    ids, at_risk = study.geography.locations.ids, study.comparison.expected.sum(axis=(0, 1)) > 0
    counted = {id_ for id_, matters in zip(ids, at_risk, strict=True) if matters}
    null, peers_null = analysis.null.best, peer["null_max"]
    ours = list(zip(analysis.circles, cluster_rows(study, analysis), strict=True))[:3]
    for (circle, row), theirs in zip(ours, peer["clusters"], strict=True):
        statistic = "llr" if "llr" in theirs else "test_stat"
        assert row[statistic.upper()] == pytest.approx(theirs[statistic], abs=1e-6)
        assert set(circle.cluster.locations) & counted == set(theirs["locations"]) & counted
        for exact in ("observed", "start_date", "end_date"):
            assert row[exact.upper()] == theirs[exact]
        for figure in set(ROUNDED) & set(theirs):
            assert row[figure.upper()] == pytest.approx(theirs[figure], abs=0.005 + 1e-12)
        for p in {"p_value", "gbl_pvalue"} & set(theirs):
            assert_within_monte_carlo_error(row[p.upper()], len(null), theirs[p], peers_null["n"])
        assert ("RECURR_INT" in row) == ("recurr_int" in theirs)
        if "recurr_int" in theirs:
            step = row["RECURR_INT"] * row["P_VALUE"]
            assert step / theirs["p_value"] == pytest.approx(theirs["recurr_int"], abs=0.51)
    error = peers_null["sd"] * np.sqrt(1 / len(null) + 1 / peers_null["n"])
    assert null.mean() == pytest.approx(peers_null["mean"], abs=4 * error)
    assert analysis.null.stopped_early == (peers_null["n"] < 999)


@pytest.mark.parametrize(("group", "name"), [a for a in ANALYSES if a[0] != "satscan_samples"])
def test_a_monitor_gives_satscans_clusters(reference, group, name):
    peer = files.oracle(reference, group, name)
    given = peer["parameters"]
    places, counts, *edges = (reference / "oracles" / group / file for file in peer["inputs"])
    locations = oracles.geography(places.parent).locations
    streets = read_streets(edges[0], locations=locations) if edges else None
    monitor = build.monitor(
        method="network" if edges else "circular",
        score="permutation" if given["ModelType"] == 2 else "population",
        direction="busier",
        max_window=given["MaxTemporalSize"],
        max_radius=3 if given["UseDistanceFromCenterOption"] == "y" else None,
        replicates=999,
    )
    run = run_scan(oracles.panel(counts), Geography(locations, streets), monitor)
    for ours, theirs in zip(run.clusters[: len(peer["clusters"])], peer["clusters"], strict=True):
        assert ours.llr == pytest.approx(theirs.get("llr") or theirs["test_stat"], abs=1e-6)
        assert sorted(ours.locations) == theirs["locations"]
        assert ours.observed == theirs["observed"]
        assert ours.expected == pytest.approx(theirs["expected"], abs=0.005)
        assert_within_monte_carlo_error(ours.p_value, 999, theirs["p_value"], 999)


def test_a_purely_spatial_scan_gives_smercs_best_cluster(reference, tmp_path):
    prm = files.oracle_prm(
        reference, "network", files.oracle(reference, "network", "euclid_poisson"), tmp_path
    )
    _, analysis = files.run(
        prm, AnalysisType=1, StartDate="2024/1/25", StudyPeriodCheckType=1, MonteCarloReps=0,
        UseDistanceFromCenterOption="n",
    )  # fmt: skip
    theirs = json.loads((reference / "oracles/network/expected_smerc.json").read_text())
    ours, theirs = analysis.circles[0].cluster, theirs["clusters"][0]
    assert sorted(ours.locations) == theirs["locations"]
    assert (ours.expected, ours.llr) == pytest.approx((theirs["expected"], theirs["llr"]), abs=1e-9)
