"""Monte Carlo scans against SaTScan's times: radius 3, 14 days, 999 replicates."""

import os
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from itertools import product
from unittest import mock

import numpy as np

from benchmarks import measure
from forewarn.api import run_scan
from forewarn.data.geography import Geography, Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.monitor import Monitor

DAYS = 60
# For each score: SaTScan 10.3.2's time on 2,000 locations, and the target, both in Y.
TIMES = {"permutation": (5.6, 0.22), "population": (7.2, 0.29)}


def workload(locations, level=1.0):
    """One location to a square km, half a case a day at each, and an outbreak in the middle."""
    rng = np.random.default_rng([20240101, locations])
    side = locations**0.5
    xy = rng.uniform(0, side, (locations, 2)).round(6)
    population = rng.integers(2000, 8001, locations)
    rates = np.tile(level * population / 10_000, (DAYS, 1))
    rates[-5:, np.argsort(np.hypot(*(xy - side / 2).T), kind="stable")[:10]] *= 3
    ids = tuple(f"L{index + 1:04}" for index in range(locations))
    calendar, counts = Calendar("day"), rng.poisson(rates)[:, None].astype(float)
    places = replace(Locations.from_points(ids, xy), properties={"population": population * 1.0})
    return Panel(calendar, calendar.parse("2024-01-01"), ("count",), ids, counts), Geography(places)


def scan(data, score):
    fields = {"score": score, "direction": "busier", "max_radius": 3, "max_window": 14}
    return run_scan(*data, Monitor.of({**fields, "replicates": 999}, "day"), heat=False)


def gains(data, score):
    """From two threads in one scan, and from two separate scans at once: the machine's best."""

    def seconds(threads, scans):
        with mock.patch.dict(os.environ, FOREWARN_THREADS=str(threads)):
            started = time.perf_counter()
            others = [pool.submit(scan, data, score) for _ in range(scans - 1)]
            scan(data, score)
            wait(others)
            return (time.perf_counter() - started) / scans

    # Each round has its own ratio, since a shared machine's pace drifts.
    with ThreadPoolExecutor(1) as pool:
        rounds = np.array([[seconds(1, 1), seconds(2, 1), seconds(1, 2)] for _ in range(41)])
    return np.median(rounds[:, :1] / rounds[:, 1:], axis=0)


def peak_megabytes(data, score):
    """What numpy and the kernels allocate, beyond the input."""
    tracemalloc.start()
    scan(data, score)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@mock.patch.dict(os.environ, FOREWARN_THREADS="1")
def main():
    data, y = workload(2000), measure.yardstick()
    for score, (peer, target) in TIMES.items():
        seconds = measure.cpu_seconds(partial(scan, data, score), repeats=7)
        measure.report(f"{score}, 2,000 locations", seconds / y, "Y", at_most=target)
        measure.report("  the same", 1000 * seconds, "ms")
        measure.report("  times as fast as SaTScan", peer * y / seconds)
        measure.report("  memory", peak_megabytes(data, score), "MB")
        if (os.cpu_count() or 1) > 1:
            threaded, separate = gains(data, score)
            measure.report(f"  {score} on two threads, against one", threaded, at_least=1.7)
            measure.report("  two separate scans at once, against one by one", separate)
    larger = {"20,000 locations": workload(20_000), "2,500 a day at each": workload(2000, 5000)}
    for (what, data), score in product(larger.items(), TIMES):
        seconds = measure.cpu_seconds(partial(scan, data, score), repeats=1)
        measure.report(f"{score}, {what}", seconds, "s")
        measure.report("  memory", peak_megabytes(data, score), "MB")
