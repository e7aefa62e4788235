"""`forewarn scan` and `forewarn satscan`, as a user runs them."""

import json

import numpy as np
import pytest

from tests.engine.satscan import files
from tests.support import build
from tests.support.command import forewarn


def scan(*arguments, **fields):
    settings = [part for name, value in fields.items() for part in ("--set", f"{name}={value}")]
    result = forewarn("scan", *arguments, *settings, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture
def town(tmp_path):
    values = np.full((5, 4), 10)
    values[-1, 0] = 30
    (tmp_path / "counts.csv").write_text(build.wide_csv(build.panel(values[:, :3])))
    (tmp_path / "baselines.csv").write_text(build.wide_csv(build.panel(np.full((5, 4), 10))))
    (tmp_path / "places.csv").write_text(build.locations_csv(build.lattice(2)))
    return tmp_path / "counts.csv", "--locations", tmp_path / "places.csv"


def test_given_baselines_give_textbook_scores_and_a_place_with_no_rows_had_no_cases(town):
    given = ("--baselines", town[0].parent / "baselines.csv")
    quiet, busy = scan(*town, *given, max_neighbours=1)["clusters"]
    assert (quiet["locations"], quiet["observed"], quiet["llr"]) == (["L003"], 0, 50)
    assert (busy["locations"], busy["start"]) == (["L000"], "2024-01-05")
    assert busy["llr"] == pytest.approx(30 * np.log(3) - 20)
    table = forewarn("scan", *town, *given, "--kind", "sensor").stdout
    assert "L000" in table
    assert "L003" not in table


def test_a_refusal_exits_2_with_the_cause(town):
    result = forewarn("scan", *town, "--at", "2023-01-01")
    assert (result.returncode, result.stdout) == (2, "")
    assert "outside the counts" in result.stderr
    assert "Traceback" not in result.stderr


def test_case_and_coordinates_files_give_satscans_answer(reference):
    folder = reference / "oracles" / "satscan_samples"
    best = scan(
        folder / "NYCfever.cas", "--locations", folder / "NYCfever.geo",
        score="permutation", direction="busier", max_radius=3, replicates=999,
    )["clusters"][0]  # fmt: skip
    peer = files.oracle(reference, "satscan_samples", "nyc_stp")["clusters"][0]
    assert (sorted(best["locations"]), best["start"]) == (peer["locations"], "2001-11-22")
    assert best["llr"] == pytest.approx(peer["test_stat"], abs=1e-6)
    assert best["p_value"] == pytest.approx(peer["p_value"], abs=0.07)


def test_a_population_file_with_covariates_gives_satscans_answer_by_year(reference):
    folder = reference / "oracles" / "satscan_samples"
    best = scan(
        folder / "nm.cas", "--locations", folder / "nm.geo", "--baselines", folder / "nm.pop",
        score="population", direction="busier", max_window=9,
    )["clusters"][0]  # fmt: skip
    peer = files.oracle(reference, "satscan_samples", "nm_prospective_cov")["clusters"][0]
    assert (sorted(best["locations"]), best["start"]) == (peer["locations"], "1985-01-01")
    assert best["llr"] == pytest.approx(peer["llr"], abs=1e-6)


def test_a_parameter_file_writes_its_tables_or_is_refused_by_name(tmp_path):
    files.write(tmp_path / "a.geo", [("a", 0, 0), ("b", 1, 0), ("c", 5, 5)])
    files.write(tmp_path / "a.pop", [(id_, 2024, 100) for id_ in "abc"])
    files.write(tmp_path / "a.cas", [("a", 20, 2024), ("b", 5, 2024), ("c", 5, 2024)])
    prm = files.write_prm(
        tmp_path, CaseFile="a.cas", PopulationFile="a.pop", CoordinatesFile="a.geo",
        CoordinatesType=0, StartDate="2024/1/1", EndDate="2024/12/31",
    )  # fmt: skip
    refused = forewarn("satscan", prm, "--set", "IsotonicScan=1")
    assert (refused.returncode, list(tmp_path.glob("*.txt"))) == (2, [])
    assert "IsotonicScan" in refused.stderr
    score = f"{10 * np.log(2):.6f}"
    assert score in forewarn("satscan", prm).stdout
    assert score in (tmp_path / "run.col.txt").read_text().split()
    assert (tmp_path / "run.gis.txt").read_text().split()[:2] == ["a", "1"]


def test_a_scan_says_which_settings_it_used_in_a_form_that_gives_the_same_again(town):
    given = ("--baselines", town[0].parent / "baselines.csv")
    said = forewarn("scan", *town, *given, "--set", "max_neighbours=1").stdout
    settings, _, zone = said.splitlines()[-1].removeprefix("Settings: ").rpartition(". ")
    assert {"score=expectation", "max_neighbours=1", "max_window=7"} <= set(settings.split())
    assert zone == "Times are in UTC."
    spelled_out = [part for setting in settings.split() for part in ("--set", setting)]
    assert forewarn("scan", *town, *given, *spelled_out).stdout == said
