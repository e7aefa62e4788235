"""Whether a cluster's firm core is more often right than its edge, on the Allegheny map.

With FOREWARN_PLOTS naming a folder, the figure of docs/stability.md is drawn there.
"""

import os
import time
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.gfss_county import CALENDAR, County
from forewarn.api import run_scan
from forewarn.data.geography import Geography
from forewarn.files.counts import read_counts
from forewarn.files.places import read_locations
from forewarn.monitor import Monitor
from forewarn.pipeline.in_memory import MemoryStore
from forewarn.stability.rescan import cluster_stability
from forewarn_cli.demo import county as demo
from tests.support import build

SLOW = True
EXAMPLES, DAY = 40, 6


def firmness(county, detector, counts):
    window = counts.between(DAY - detector.looks_back + 1, DAY)
    baselines = county.baselines(window)
    cluster = detector.detect(window, baselines, heat=False).clusters[0]
    return cluster_stability(detector, window, baselines, county.geography.locations, cluster)


def plot(folder):
    import matplotlib.pyplot as plt
    from matplotlib.collections import PolyCollection

    places = read_locations(demo.locations_file())
    counts, monitor = read_counts(demo.counts_file()).to_panel(), Monitor.of(demo.MONITOR, "day")
    store, at = MemoryStore(counts, Geography(places), monitor, counts.last), counts.last
    run = run_scan(counts, Geography(places), monitor, at=at)
    detector, baselines = store.scanner.detector, store.inputs(at, at)[1]
    stability = cluster_stability(detector, counts, baselines, places, run.clusters[0])
    maps = {
        "Simulated outbreak": np.isin(places.ids, demo.outbreak_areas()) * 1.0,
        "Posterior on its sixth day": run.heat,
        "Share of 200 rescans": list(stability.shares.values()),
    }
    figure, axes = plt.subplots(1, 3, figsize=(10, 2.9), layout="constrained")
    outlines = [np.array(shape.exterior.coords) for shape in places.shapes]
    for ax, (title, values) in zip(axes, maps.items(), strict=True):
        areas = PolyCollection(outlines, array=values, cmap="OrRd", clim=(0, 1), ec="0.6", lw=0.4)
        ax.add_collection(areas)
        ax.autoscale()
        ax.set(title=title, aspect=1 / np.cos(np.radians(places.xy[0, 1])))
        ax.axis("off")
    figure.colorbar(areas, ax=axes, shrink=0.8)
    figure.savefig(folder / "stability_county.png", dpi=90)


def main():
    county = County(("cough",))
    for method in ("gfss", "circular"):
        rng = np.random.default_rng(0)
        monitor = Monitor.of({"method": method, "max_window": 3}, "day")
        detector = build.detector(monitor, county.geography, CALENDAR)
        quiet = [firmness(county, detector, county.background(rng, DAY)) for _ in range(EXAMPLES)]
        outbreaks = [county.inject(rng, 0.6) for _ in range(EXAMPLES)]
        started = time.process_time()
        results = [firmness(county, detector, outbreak.counts) for outbreak in outbreaks]
        seconds = (time.process_time() - started) / EXAMPLES
        measure.report(f"{method}: 200 rescans", seconds / measure.yardstick(), "Y")
        for part in ("core", "edge"):
            pairs = zip(results, outbreaks, strict=True)
            right = [id_ in o.affected for result, o in pairs for id_ in getattr(result, part)]
            measure.report(f"{method}: of {len(right)} {part} locations, affected", np.mean(right))
        for what, found in (("outbreaks", results), ("quiet days' best clusters", quiet)):
            measure.report(f"{method}: {what} with a core", np.mean([bool(r.core) for r in found]))
    if folder := os.environ.get("FOREWARN_PLOTS"):
        plot(Path(folder))
