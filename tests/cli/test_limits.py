import os
import resource
import subprocess
import sys

import numpy as np
import pytest

from tests.support import build

PLANAR = "--set method=planar --set grid=48 --set replicates=999999"
WIDE = "--set max_window=10000 --set max_neighbours=1500"


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.parametrize(
    ("command", "named"),
    [
        (f"scan {WIDE}", "max_window"),
        pytest.param(f"replay {PLANAR}", "replicates", marks=pytest.mark.further),
        pytest.param(f"evaluate {WIDE}", "max_window", marks=pytest.mark.further),
        pytest.param("study --model mixture --set draws=20000", "draws", marks=pytest.mark.further),
    ],
)
def test_a_command_refuses_what_would_take_the_machine(tmp_path, command, named):
    random = np.random.default_rng(0)
    counts, places = tmp_path / "counts.csv", tmp_path / "places.csv"
    counts.write_text(build.wide_csv(build.panel(random.poisson(8, (30, 3000)))))
    places.write_text(build.locations_csv(build.points(random.random((3000, 2)), True)))
    done = subprocess.run(
        [sys.executable, "-m", "forewarn_cli", *command.split(), counts, "--locations", places],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=capped,
    )
    assert (done.returncode, f" {named} to " in done.stderr) == (2, True), done.stderr
