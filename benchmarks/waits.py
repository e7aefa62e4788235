"""Whole `scan` and `replay` commands with the default monitor."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import forecast_data, measure
from benchmarks.commands import once, usually
from tests.support import build


def written(folder, counts):
    """The arguments that name these counts, and a map for them."""
    places = build.points(np.random.default_rng(0).random((len(counts.locations), 2)))
    (folder / "counts.csv").write_text(build.wide_csv(counts))
    (folder / "places.csv").write_text(build.locations_csv(places))
    return folder / "counts.csv", "--locations", folder / "places.csv"


def report(what, cost, most, megabytes=None):
    measure.report(what, cost.cpu / measure.yardstick(), "Y", at_most=most)
    measure.report("  memory", cost.megabytes, "MB", at_most=megabytes)


def small_scan(folder):
    counts = build.panel(np.random.default_rng(0).poisson(6, (60, 24)))
    report("scan of 24 locations and 60 days", usually("scan", *written(folder, counts)), 1.2)


def hourly(folder, sensors, days, **variables):
    counts = forecast_data.sensors(sensors, 24 * days, gaps=0.01)
    return once("replay", *written(folder, counts), **variables)


def hourly_year(folder):
    hourly(folder, 30, 20)
    report("replay of a year of hours, 900 sensors", hourly(folder, 900, 365), 12, 1000)


def counties():
    folder = measure.reference() / "data" / "us_counties"
    arguments = "replay", folder / "counts.csv.gz", "--locations", folder / "locations.csv"
    arguments += "--cumulative", "--from", "2020-04-12", "--set", "alert_every_days=1"
    alone = usually(*arguments)
    report("replay of 3,124 US counties from 2020-04-12", alone, 6, 1000)
    shared = once(*arguments, FOREWARN_THREADS="2")
    measure.report("  by the wall clock, times as fast on two threads", alone.wall / shared.wall)


def main():
    with tempfile.TemporaryDirectory() as folder:
        small_scan(Path(folder))
        hourly_year(Path(folder))
    counties()
