"""pandas takes longer to import than most files take to read, so only frames load it."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from tests.engine.satscan import files
from tests.support import build
from tests.support.command import forewarn

TRACED = {"PYTHONPROFILEIMPORTTIME": "1"}
PLACES = ("--locations", "places.csv")


def packages(trace):
    found = set(re.findall(r"(?m)^import time:.*\| +(\w+)", trace))
    assert "forewarn" in found
    return found


def test_the_public_names_load_without_pandas():
    program = [sys.executable, "-c", "from forewarn import *"]
    done = subprocess.run(program, env=os.environ | TRACED, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not packages(done.stderr) & {"pandas", "geopandas"}


@pytest.mark.parametrize(
    "arguments",
    [
        ("read", *PLACES),
        ("scan", *PLACES, "--baselines", "counts.csv"),
        ("replay", *PLACES),
        ("forecast", "--horizon", "1"),
        ("study", *PLACES, "--model", "cusum"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_command_on_csv_loads_no_pandas(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    counts = build.panel(np.random.default_rng(0).poisson(9, (60, 4)))
    (tmp_path / "counts.csv").write_text(build.wide_csv(counts))
    (tmp_path / "places.csv").write_text(build.locations_csv(build.lattice(2)))
    done = forewarn(*arguments, "counts.csv", env=os.environ | TRACED)
    assert done.returncode == 0, done.stderr[-2000:]
    assert not packages(done.stderr) & {"pandas", "geopandas"}


def test_a_parameter_file_is_run_without_linear_algebra(tmp_path):
    files.write(tmp_path / "a.geo", [("a", 0, 0), ("b", 1, 0), ("c", 5, 5)])
    files.write(tmp_path / "a.pop", [(id_, 2024, 100) for id_ in "abc"])
    files.write(tmp_path / "a.cas", [("a", 20, 2024), ("b", 5, 2024), ("c", 5, 2024)])
    prm = files.write_prm(
        tmp_path, CaseFile="a.cas", PopulationFile="a.pop", CoordinatesFile="a.geo",
        CoordinatesType=0, StartDate="2024/1/1", EndDate="2024/12/31", MonteCarloReps=99,
    )  # fmt: skip
    assert forewarn("satscan", prm).returncode == 0  # compiling does import it
    done = forewarn("satscan", prm, env=os.environ | TRACED)
    assert done.returncode == 0, done.stderr[-2000:]
    assert "numba" in packages(done.stderr)
    assert "scipy.linalg" not in done.stderr
