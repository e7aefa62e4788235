import json

import pytest

from forewarn.files.counts import read_counts
from tests.support import build
from tests.support.command import forewarn


def test_simulate_writes_files_in_which_the_scan_finds_the_surge(tmp_path):
    arguments = ("simulate", tmp_path, "--sensors", 120, "--days", 25, "--surge", "street")
    assert forewarn(*arguments).returncode == 0
    scanned = forewarn(
        "scan", tmp_path / "counts.csv", "--locations", tmp_path / "locations.csv",
        "--streets", tmp_path / "streets.geojson", "--set", "method=network",
        "--set", "significance=none", "--set", "path_length=[50,1500]", "--json",
    )  # fmt: skip
    clusters = json.loads(scanned.stdout)["clusters"]
    # A sensor that rose far less than the rest is a cluster of its own.
    best, strong = clusters[0], [id_ for c in clusters if c["llr"] > 20 for id_ in c["locations"]]
    surge = json.loads((tmp_path / "surge.json").read_text())["locations"]
    assert (sorted(strong), len(best["locations"]) >= len(surge) - 1) == (surge, True)
    assert "heading" in best
    again = forewarn(*arguments)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)


def test_simulate_imitates_real_sensors(tmp_path):
    (tmp_path / "real.csv").write_text(build.wide_csv(build.panel([[0, 50, 900]] * 200, "hour")))
    (tmp_path / "at.csv").write_text(build.locations_csv(build.points([(0, 0), (1, 0), (2, 0)])))
    files = ("--like", tmp_path / "real.csv", "--locations", tmp_path / "at.csv")
    assert forewarn("simulate", tmp_path / "new", *files, "--surge", "none").returncode == 0
    made = read_counts(tmp_path / "new" / "counts.csv").to_panel()
    assert made.values.mean(axis=0)[0] == pytest.approx([0, 50, 900], rel=0.02)
