"""One planar scan with its heatmap: 896 sensors, an 8 x 8 grid and 48 windows."""

import numpy as np

from benchmarks import measure
from forewarn.api import run_scan
from forewarn.monitor import Monitor
from tests.support import build

SENSORS, WINDOWS = 896, 48


def main():
    rng = np.random.default_rng(0)
    geography = build.points(rng.uniform(0, 10, (SENSORS, 2)))
    means = rng.uniform(20, 800, (WINDOWS, SENSORS))
    counts, baselines = (build.panel(v, "hour", "2024-10-04") for v in (rng.poisson(means), means))
    fields = {"method": "planar", "grid": 8, "max_window": WINDOWS, "significance": "none"}
    monitor = Monitor.of(fields | {"score": "expectation"}, "hour")
    seconds = measure.cpu_seconds(lambda: run_scan(counts, geography, monitor, baselines=baselines))
    measure.report("scan and heatmap, building the rectangles included", 1000 * seconds, "ms")
    measure.report("the same", seconds / measure.yardstick(), "Y", at_most=0.01)
