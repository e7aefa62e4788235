"""The estimates of time and memory, as multiples of what replays and studies really take."""

import multiprocessing
import time

import numpy as np

from benchmarks import measure
from benchmarks.memory import peak_megabytes
from forewarn.api import run_study
from forewarn.estimate.limits import Limits
from forewarn.estimate.monitors import Extent, estimate_monitor
from forewarn.estimate.studies import check_study
from forewarn.monitor import Monitor
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.in_memory import MemoryStore
from forewarn.studies.settings import StudySettings
from tests.support import build

SLOW = True
# Locations, periods, cadence, the periods that are scanned, and the fields.
MONITORS = [
    (3000, 400, "day", 100, {}),
    (10_000, 2160, "hour", 72, {}),
    (3000, 400, "day", 4, {"max_neighbours": 1500}),
    (2000, 400, "day", 6, {"max_radius": 20}),
    (1500, 400, "day", 3, {"max_window": 5000}),
    (3000, 400, "day", 3, {"method": "planar", "grid": 40}),
    (3000, 400, "day", 2, {"method": "planar", "grid": 16, "replicates": 9999}),
    (2000, 400, "day", 2, {"score": "permutation", "replicates": 999}),
    (2000, 400, "day", 10, {"method": "gfss", "max_window": 28}),
    (2000, 400, "day", 10, {"method": "network"}),
    (500, 400, "day", 10, {"forecast": "holt-winters"}),
    (500, 1000, "hour", 24, {"forecast": "gp"}),
    (1000, 400, "week", 20, {"method": "farrington"}),
]
STUDIES = [(200, 30, {"model": "cusum"}), (400, 40, {"model": "mixture", "draws": 500})]


def main():
    cases = [(_monitor, case) for case in MONITORS] + [(_study, case) for case in STUDIES]
    # A new process for each, since the peak of memory never falls.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for run, case in cases:
            if run is _monitor:  # or compiling the kernels would count
                pool.apply(_monitor, (30, *case[1:3], 1, case[-1] | _small(case[-1])))
            seconds, memory = pool.apply(run, case)
            what = f"{case[0]:,} locations, {case[-1]}"
            measure.report(f"{what}: time", seconds, at_least=1 / 3, at_most=3)
            measure.report(f"{what}: memory", memory, at_least=0.7, at_most=2)


def _small(fields):
    return {name: 9 for name in ("grid", "replicates", "max_window") if name in fields}


def _made_up(locations, periods, cadence="day"):
    random = np.random.default_rng(0)
    counts = build.panel(random.poisson(8, (periods, locations)), cadence)
    return counts, build.points(100 * random.random((locations, 2)))


def _monitor(locations, periods, cadence, scanned, fields):
    monitor = Monitor.of(fields, cadence)

    def replay(counts, places, runs):
        driver = Driver(MemoryStore(counts, places, monitor, counts.last))
        scans = driver.scans(counts.periods[-runs - 1 :], counts.first)
        next(scans)  # which builds and forecasts for all of them
        started = time.process_time()
        for _ in scans:
            pass
        seconds = (time.process_time() - started) / runs
        if driver.store.scanner.plan.baselines != "forecast":
            return seconds
        started, span = time.process_time(), min(168, len(counts.periods) // 8)
        driver.store.scanner.forecaster.issue(counts, counts.last - span + 1, counts.last)
        return seconds + (time.process_time() - started) / span

    counts, places = _made_up(locations, periods, cadence)
    estimate = estimate_monitor(monitor, Extent.of(counts, places.locations))
    return estimate.period_seconds / replay(counts, places, scanned), _share_of_peak(estimate)


def _study(areas, periods, fields):
    counts, places = _made_up(areas, periods)
    estimate = check_study(StudySettings.of(fields), areas, periods, Limits())
    run_study(*_made_up(12, periods), fields | {"draws": 10}, note=lambda _: None)
    started = time.process_time()
    run_study(counts, places, fields, note=lambda _: None)
    return estimate.seconds / (time.process_time() - started), _share_of_peak(estimate)


def _share_of_peak(estimate):
    return estimate.memory_bytes / (1e6 * peak_megabytes("self"))
