"""One posterior map: 30 neighbours, 2 streams, 9 severities, 3 windows and 10 sparsities."""

import numpy as np

from benchmarks import measure
from forewarn.data.periods import Calendar
from forewarn.forecast.base import Forecast
from forewarn.methods.gfss.method import Gfss
from forewarn.monitor import Monitor
from tests.support import build

MONITOR = Monitor.of({"method": "gfss", "max_neighbours": 30, "max_window": 3}, "day")


def one_run(locations, level, rise):
    """A whole run of the detector: the risk prior from 84 days, the map and the clusters."""
    rng = np.random.default_rng(0)
    xy = rng.random((locations, 2))
    detector = Gfss(MONITOR, build.points(xy), Calendar("day"))
    shape = (detector.looks_back, 2, locations)
    expected = level * rng.lognormal(0, 0.5, locations) * np.ones(shape)
    means = expected * rng.gamma(50, 1 / 50, shape)
    means[-3:, :, np.argsort(np.hypot(*(xy - 0.5).T))[:20:2]] *= rise
    counts, baselines = (build.panel(v, start="1970-01-01") for v in (rng.poisson(means), expected))
    forecast = Forecast.as_given(baselines)
    return lambda: detector.detect(counts, forecast, heat=True)


def main():
    def in_y(*case):
        return measure.cpu_seconds(one_run(*case), repeats=7) / measure.yardstick()

    # Ten small runs against one large, by turns, so that other load falls on both alike.
    small, large = one_run(2_000, 5, 1), one_run(20_000, 5, 1)
    works = (lambda: [small() for _ in range(10)], large)
    turns = [
        [measure.cpu_seconds(work, 1, warm_up=turn == 0) for work in works] for turn in range(9)
    ]
    ten_small, one_large = np.median(turns, axis=0)
    measure.report("2,000 locations", ten_small / 10 / measure.yardstick(), "Y", at_most=0.06)
    measure.report("20,000 locations", 10 * one_large / ten_small, "times as long", at_most=12)
    # An outbreak is mapped twice: the second map looks for another one.
    measure.report("2,000 with an outbreak, two maps", in_y(2_000, 5, 3), "Y", at_most=0.06)
    measure.report("the same at a million times the baseline", in_y(2_000, 5, 1e6), "Y")
    measure.report("2,000 with 5,000 cases a cell, in logarithms", in_y(2_000, 5_000, 1), "Y")
