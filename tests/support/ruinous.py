"""Settings that would ruin the machine, the map on which they would, and caps to try them under."""

import resource
import sys

import numpy as np
import pytest

from tests.support import build

PLANAR = {"method": "planar", "grid": 48, "replicates": 999_999}
WIDE = {"max_window": 10_000, "max_neighbours": 1500}
STUDY = {"model": "mixture", "draws": 20_000}
LOCATIONS = 3000
MAP = build.points(np.random.default_rng(0).random((LOCATIONS, 2)), True)
WITH_A_ROW_FROM_1926 = """location,time,count
L000,2024-01-30,4
L001,1926-01-30,5
L002,2024-01-31,6
"""

# Under the 3 GB that may be estimated, so that no process can build what it should refuse.
ADDRESS_SPACE = 2_500_000_000
SECONDS = 60  # a guard against running away: a refusal takes a few at most
# Each thread sets addresses aside, so otherwise the cap would depend on the number of processors.
FEW_THREADS = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to a cap")


def counts(streams=1):
    return build.panel(np.random.default_rng(0).poisson(8, (30, streams, LOCATIONS)))


def cap(pid=0, seconds=SECONDS):
    """Holds a process, by default this one, and any that it forks to that memory and CPU time."""
    resource.prlimit(pid, resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    resource.prlimit(pid, resource.RLIMIT_CPU, (seconds, seconds))
