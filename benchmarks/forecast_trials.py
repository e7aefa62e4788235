"""Forecasts from many origins, and how they did."""

import numpy as np

from forewarn.forecast.baselines import Forecaster
from forewarn.monitor import Monitor

ORIGINS = 100


def origins(counts, first, horizon, number=ORIGINS):
    """Evenly spread, so that they fall on all hours, weekdays and seasons."""
    return np.linspace(counts.calendar.parse(first), counts.last - horizon, number).astype(int)


def forecasts(counts, origins, horizon, **fields):
    forecaster = Forecaster(Monitor.of(fields, counts.calendar.cadence), counts.calendar)
    return [forecaster.ahead(counts, int(origin), horizon) for origin in origins]


def judged(counts, made):
    """The error over that of repeating the last week; the coverage; the share left out."""
    week, cells = counts.calendar.slots_per_week, []
    for forecast in made:
        first, last = forecast.expected.first, forecast.expected.last
        actual = counts.between(first, last).values
        repeated = counts.between(first - week, first - 1).values[np.arange(len(actual)) % week]
        panels = (forecast.expected, forecast.lower, forecast.upper)
        cells.append([actual, repeated, *(panel.values for panel in panels)])
    cells = np.concatenate(cells, axis=1)
    actual, repeated, expected, lower, upper = cells[:, ~np.isnan(cells).any(axis=0)]
    return (
        np.abs(actual - expected).sum() / np.abs(actual - repeated).sum(),
        ((lower <= actual) & (actual <= upper)).mean(),
        1 - len(actual) / (~np.isnan(cells[:2]).any(axis=0)).sum(),
    )
