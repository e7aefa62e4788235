"""pandas takes longer to import than most files take to read, so only frames load it."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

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
