"""Counts for the forecast benchmarks: made-up sensors, and real cases as panels."""

from dataclasses import replace

import numpy as np

from benchmarks import italy, measure
from forewarn.data.periods import Calendar
from tests.support.build import panel
from tests.support.published import records


def sensors(count, hours, gaps=0.0):
    """Overdispersed counts with daily and weekly cycles. Each sensor has gaps of its own."""
    random, time = np.random.default_rng(0), np.arange(hours)[:, None]
    daily = 1.1 + np.sin(2 * np.pi * time / 24 + random.normal(0, 0.5, count))
    means = random.lognormal(4, 1, count) * daily * (1 + 0.3 * np.sin(2 * np.pi * time / 168))
    values = random.poisson(means * random.gamma(30, 1 / 30, means.shape)).astype(float)
    values[random.random(values.shape) < gaps] = np.nan
    return panel(values, "hour", "2024-01-01", "Europe/London")


def real_cases():
    folder = measure.reference() / "data"
    flu = np.loadtxt(folder / "flu_bybw/counts_flu_BYBW.txt", skiprows=1, usecols=range(1, 141))
    return {
        "New York emergency visits": _daily(
            folder / "nyc_ed_borough/ili_respiratory_2016_2020.csv.gz",
            ("syndrome", "borough"),
            lambda row: (
                row["age_group"] == "All age groups"
                and row["borough"] not in ("Citywide", "Unknown")
            ),
        ),
        "NHS 111 calls": _daily(
            folder / "nhs_pathways_ccg/daily_by_ccg.csv.gz",
            ("ccg_code",),
            lambda row: row["site_type"] == "111" and row["ccg_code"].startswith("e38"),
        ),
        "Italian COVID-19 cases": replace(italy.load("new_cases")[0], calendar=Calendar("day")),
        "German influenza, weekly": panel(flu, "week", "2001-01-01"),
    }


def _daily(path, place, wanted):
    """An absent row is zero while its place is still reporting. A negative count is unknown."""
    rows = [row for row in records(path) if wanted(row)]
    dates = np.array([row["date"] for row in rows], dtype="datetime64[D]")
    days = (dates - dates.min()).astype(int)
    _, places = np.unique(["/".join(row[c] for c in place) for row in rows], return_inverse=True)
    values = np.full((days.max() + 1, places.max() + 1), np.nan)
    for column in range(values.shape[1]):
        own = days[places == column]
        values[days[(own.min() <= days) & (days <= own.max())], column] = 0
    values[days, places] = [float(row["count"]) for row in rows]
    return panel(np.where(values < 0, np.nan, values), "day", str(dates.min()))
