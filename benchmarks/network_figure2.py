"""Figure 2 of Haycock et al. (2020): planar and network scans, with Holt-Winters and the GP.

As in their appendix E, the alarm level is the 99th percentile of the best score on 101 surge-free
days, and surges take the 10 to 100 sensors nearest to a random point. Set FOREWARN_PLOTS to a
folder, such as docs/images, to draw the plots there.
"""

import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import measure
from forewarn.api import run_scan
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.forecast.baselines import Forecaster
from forewarn.monitor import Monitor
from forewarn.simulate.borough import make_borough
from forewarn.simulate.surges import area_surge
from forewarn.simulate.traffic import Traffic
from tests.support import build
from tests.support.published import HAYCOCK

SLOW = True
SENSORS, SURGES, WINDOW = 896, 100, 48
TRAINING_DAYS, QUIET_DAYS = 21 + WINDOW // 24, 101
DAYS = np.arange(4)  # day 0 is the last before the surge
CALENDAR = Calendar("hour")
METHODS, FORECASTS = ("planar", "network"), ("holt-winters", "gp")
COLOURS = {"planar": "#d9730d", "network": "#1f63b5"}


def monitor(method, forecast):
    fields = {"method": method, "forecast": forecast, "max_window": WINDOW, "direction": "busier"}
    return Monitor.of(fields | HAYCOCK, "hour")


class Experiment:
    def __init__(self):
        rng = np.random.default_rng(2020)
        borough = make_borough(SENSORS, rng)
        self.geography, self.ids = borough.geography, borough.geography.locations.ids
        first = CALENDAR.parse("2020-04-01")
        hours = first + np.arange(24 * (TRAINING_DAYS + QUIET_DAYS))
        means = Traffic.typical(borough.busyness, rng).means(CALENDAR, hours)
        quiet = rng.poisson(means).astype(float)
        self.quiet = Panel(CALENDAR, first, ("count",), self.ids, quiet[:, None])
        self.day_ends = hours[24 * TRAINING_DAYS + 23 :: 24]
        self.surges = []
        for eve in rng.choice(self.day_ends[1:-3], SURGES):
            surge = area_surge(self.geography.locations, borough.busyness, rng)
            span = np.arange(eve - WINDOW + 1, eve + 24 * DAYS[-1] + 1)
            extra = rng.poisson(surge.extra(means[span - first], (span - eve + 23) // 24))
            counts = self.quiet.between(span[0], span[-1])
            surging = replace(counts, values=counts.values + extra[:, None])
            self.surges.append(({self.ids[i] for i in surge.sensors}, eve, surging))

    def baselines(self, forecast):
        """Issued as a live monitor issues them, from surge-free counts that end 48 hours before."""
        forecaster = Forecaster(monitor("planar", forecast), CALENDAR)
        return forecaster.issue(self.quiet, self.day_ends[0] - WINDOW + 1, self.quiet.last)

    def results(self, method, forecast, baselines):
        """The alarm level, and [surge, day, measure]: score, precision and recall."""
        detector = build.detector(monitor(method, forecast), self.geography, CALENDAR)

        def best(counts, end):
            window = (end - WINDOW + 1, end)
            run = detector.detect(counts.between(*window), baselines.between(*window), heat=False)
            return run.score, set(run.clusters[0].locations)

        quiet = {end: best(self.quiet, end) for end in self.day_ends}
        rows = []
        for (true, eve, counts), day in product(self.surges, DAYS):
            score, found = best(counts, eve + 24 * day) if day else quiet[eve]
            rows.append((score, len(found & true) / len(found), len(found & true) / len(true)))
        alarm = np.percentile([score for score, _ in quiet.values()], 99)
        return alarm, np.reshape(rows, (SURGES, len(DAYS), 3))


def main():
    experiment, results = Experiment(), {}
    for forecast in FORECASTS:
        baselines = experiment.baselines(forecast)
        for method in METHODS:
            alarm, table = results[method, forecast] = experiment.results(
                method, forecast, baselines
            )
            measure.report(f"{method}, {forecast}: alarm level", alarm)
            by_day = {
                "median score": np.median(table[..., 0], axis=0),
                "share over the alarm level": (table[..., 0] > alarm).mean(axis=0),
                "precision": table[..., 1].mean(axis=0),
                "recall": table[..., 2].mean(axis=0),
            }
            for name, values in by_day.items():
                print(f"    {name}, days 0 to 3: {', '.join(f'{v:,.2f}' for v in values)}")
    if folder := os.environ.get("FOREWARN_PLOTS"):
        plot_results(results, Path(folder) / "network-figure2.png")
        plot_heatmaps(experiment, baselines, Path(folder) / "network-heatmaps.png")


def plot_results(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10.5, 3.5), layout="constrained")
    score, precision, recall = figure.subplots(1, 3)
    for (method, forecast), (alarm, table) in results.items():
        gp = forecast == "gp"
        style = {"color": COLOURS[method], "ls": "-" if gp else "--", "marker": "o" if gp else "x"}
        low, middle, high = np.percentile(table[..., 0] / alarm, [25, 50, 75], axis=0)
        score.plot(DAYS, middle, **style, label=f"{method}, {'GP' if gp else 'Holt-Winters'}")
        score.fill_between(DAYS, low, high, color=COLOURS[method], alpha=0.1, lw=0)
        precision.plot(DAYS, table[..., 1].mean(axis=0), **style)
        recall.plot(DAYS, table[..., 2].mean(axis=0), **style)
    score.axhline(1, color="0.4", lw=0.8)
    score.set(yscale="log", title="(a) Score / alarm level: median, quartiles")
    score.legend(frameon=False, fontsize=9, loc="center right", bbox_to_anchor=(1, 0.36))
    precision.set(ylim=(0, 1.03), title="(b) Mean spatial precision")
    recall.set(ylim=(0, 1.03), title="(c) Mean spatial recall")
    for axes in figure.axes:
        axes.set(xticks=DAYS, xlabel="Day of the surge")
        axes.title.set_fontsize(11)
        axes.spines[["top", "right"]].set_visible(False)
    save(figure, path)


def plot_heatmaps(experiment, baselines, path):
    """The surge of median size, on its last day."""
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.figure import Figure

    geography = experiment.geography
    true, _, counts = sorted(experiment.surges, key=lambda surge: len(surge[0]))[SURGES // 2]
    xy = geography.locations.xy[[id_ in true for id_ in experiment.ids]]
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, method in zip(figure.subplots(1, 2), METHODS, strict=True):
        settings = monitor(method, "gp")
        heat = run_scan(counts, geography, settings, baselines=baselines.expected).heat
        shapes = build.detector(settings, geography, CALENDAR).layer.shapes
        if method == "planar":
            drawn = PolyCollection([shape.exterior.coords for shape in shapes])
        else:
            drawn = LineCollection([shape.coords for shape in shapes], linewidths=2.5)
        drawn.set(array=heat, cmap="viridis")
        axes.add_collection(drawn)
        axes.scatter(*xy.T, s=6, c="white", edgecolors="black", linewidths=0.5, zorder=3)
        axes.set(title=method, aspect=1 / np.cos(np.radians(xy[0, 1])))
        axes.axis("off")
        figure.colorbar(drawn, label="Mean signed score", shrink=0.8)
    save(figure, path)


def save(figure, path):
    from PIL import Image

    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)
