"""The network scan's speed and memory, over 48 windows and with the heatmap.

Every segment has sensors. That is the dearest case, since no two paths then share a score.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import shapely

from benchmarks import measure
from benchmarks.memory import peak_megabytes
from forewarn.api import run_scan
from forewarn.data.geography import Geography, Streets
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.files.places import read_locations, read_streets
from forewarn.methods.network import network_scan, networks
from forewarn.monitor import Monitor
from forewarn_cli.demo import auckland
from tests.support import build
from tests.support.published import HAYCOCK

SLOW = True
WINDOWS = 48
CALENDAR = Calendar("hour")
MONITOR = Monitor.of({"method": "network", "max_window": WINDOWS, **HAYCOCK}, "hour")


def town(columns, rows, bearings=False):
    """A grid of 100 m blocks with a sensor on every 50 m, or with one for each direction."""
    corners = np.mgrid[:columns, :rows].transpose(1, 2, 0) * 100.0
    lines = [*shapely.linestrings(corners), *shapely.linestrings(corners.swapaxes(0, 1))]
    east, north = corners[:-1].reshape(-1, 2), corners[:, :-1].reshape(-1, 2)
    xy = np.vstack(
        [np.add(east, (at, 0)) for at in (25, 75)] + [np.add(north, (0, at)) for at in (25, 75)]
    )
    properties = {}
    if bearings:
        along = np.repeat([90.0, 0.0], [2 * len(east), 2 * len(north)])
        xy, properties = np.vstack([xy, xy]), {"bearing": np.append(along, along + 180)}
    locations = build.points(xy).locations
    return Geography(replace(locations, properties=properties), Streets(tuple(lines), False))


def scan_of(geography):
    rng, ids = np.random.default_rng(0), geography.locations.ids
    means = rng.uniform(20, 400, (WINDOWS, 1, len(ids)))
    baselines = Panel(CALENDAR, 0, ("count",), ids, means)
    counts = replace(baselines, values=rng.poisson(means).astype(float))
    return lambda: run_scan(counts, geography, MONITOR, baselines=baselines)


def from_scratch(work):
    networks.clear()
    work()


def peak_gigabytes(*shape):
    scan_of(town(*shape))()
    return peak_megabytes() / 1000


def time_scan(geography, fewest_paths=0, at_most=None):
    scan, y = scan_of(geography), measure.yardstick()
    detector = network_scan(MONITOR, geography, CALENDAR)
    measure.report("paths", len(detector.paths.paths), at_least=fewest_paths or None)
    measure.report("  distinct sets of sensors", len(detector.regions))
    measure.report("  a run", measure.cpu_seconds(scan, 2) / y, "Y", at_most=at_most)
    first = measure.cpu_seconds(lambda: from_scratch(scan), 2, warm_up=False)
    measure.report("  the first run, which builds the paths", first / y, "Y")


def time_refusal():
    geography = town(100, 100)
    monitor = MONITOR.model_copy(update={"path_length": (50, 10_000)})
    started = time.process_time()
    try:
        network_scan(monitor, geography, CALENDAR)
    except InputError as refusal:
        measure.report("refusal on 2,000 km of streets", time.process_time() - started, "s")
        print(f"    {refusal}")
    else:
        measure.missed.append("too many paths were not refused")


def main():
    time_scan(town(7, 8), 17_000, at_most=0.05)
    time_scan(town(27, 28), 810_000, at_most=2)
    # In a fresh process, so that the peak is this scan's alone.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        measure.report("  peak memory", pool.submit(peak_gigabytes, 27, 28).result(), "GB", 2)
    print("  With a sensor for each direction:")
    time_scan(town(27, 28, bearings=True), 810_000, at_most=2)
    time_refusal()
    streets = read_streets(measure.reference() / "data/auckland_pedestrians/streets.geojson")
    print("  On Auckland's streets:")
    time_scan(Geography(read_locations(auckland.locations_file()), streets))
