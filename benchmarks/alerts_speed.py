"""A year of hourly replay for 900 sensors, with the default monitor."""

import numpy as np

from benchmarks import forecast_data, measure
from forewarn.api import run_replay
from forewarn.monitor import Monitor
from tests.support import build

SLOW = True


def replay(sensors, days, lead_in):
    counts = forecast_data.sensors(sensors, 24 * (lead_in + days), gaps=0.01)
    geography = build.points(np.random.default_rng(0).random((sensors, 2)))
    span = {"first": counts.first + 24 * lead_in, "last": counts.last}
    return lambda: run_replay(counts, geography, Monitor.of({}, "hour"), **span)


def main():
    replay(30, 5, 15)()
    seconds = measure.cpu_seconds(replay(900, 365, 60), 1, warm_up=False)
    what = "a year, and the 60 days of history before it"
    measure.report(what, seconds / measure.yardstick(), "Y", at_most=100)
