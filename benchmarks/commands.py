"""Times a whole `forewarn` command, from the start of Python to its exit."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np

# The process reports its own peak, since a parent is told its own if that is higher.
COMMAND = (
    "import atexit; from benchmarks.memory import peak_megabytes; from forewarn_cli.main import "
    "main; atexit.register(lambda: print(peak_megabytes())); main()"
)
ONE_THREAD = {"FOREWARN_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


def once(*arguments, **variables):
    cpu, wall = sum(os.times()[2:4]), time.monotonic()
    done = subprocess.run(
        [sys.executable, "-c", COMMAND, *map(str, arguments)],
        env=os.environ | ONE_THREAD | variables, capture_output=True, check=True,
    )  # fmt: skip
    return Cost(sum(os.times()[2:4]) - cpu, time.monotonic() - wall, float(done.stdout.split()[-1]))


def usually(*arguments, **variables):
    """The median of three runs, after one that compiles the kernels."""
    return Cost(*np.median([once(*arguments, **variables) for _ in range(4)][1:], axis=0))
