"""The time and memory of a daily replay with ten times the locations, streams or history."""

import tracemalloc

import numpy as np

from benchmarks import measure
from forewarn.api import run_replay
from tests.support import build

SLOW = True
# Long enough that the first months, which are rated by simulation, are not most of it.
BASE = {"locations": 300, "streams": 1, "days": 300}


def cost(locations, streams, days):
    random = np.random.default_rng(0)
    means = random.lognormal(1.5, 0.7, (streams, locations))
    names = tuple(f"disease {number}" for number in range(streams))
    counts = build.panel(random.poisson(means, (days, streams, locations)), streams=names)
    places = build.points(random.random((locations, 2)))
    seconds = measure.cpu_seconds(lambda: run_replay(counts, places), 1, warm_up=False)
    tracemalloc.start()
    run_replay(counts, places)
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return np.array([seconds, most + counts.values.nbytes])


def main():
    for streams in (1, 2):
        cost(600, streams, 40)  # compiles
    base = cost(**BASE)
    for name, size in BASE.items():
        time, memory = cost(**BASE | {name: 10 * size}) / base
        measure.report(f"ten times the {name}: time", time, "times", at_most=12)
        measure.report("  memory", memory, "times", at_most=12)
