"""Counts with known means, and forecasts of them as arrays."""

import numpy as np

from forewarn.forecast.baselines import Forecaster
from tests.support.build import monitor, panel


def forecaster(model, counts, **fields):
    return Forecaster(monitor(counts.calendar.cadence, forecast=model, **fields), counts.calendar)


def ahead(model, counts, horizon, **fields):
    return arrays(forecaster(model, counts, **fields).ahead(counts, counts.last, horizon))


def arrays(forecast):
    return np.array([p.values[:, 0] for p in (forecast.expected, forecast.lower, forecast.upper)])


def means(cadence, periods, locations):
    time = np.arange(periods)[:, None]
    shape = {
        "hour": (1.3 + np.sin(2 * np.pi * time / 24)) * np.where(time // 24 % 7 < 5, 1, 0.6),
        "day": np.where(time % 7 < 5, 1.2, 0.5),
        "week": np.ones_like(time),
    }[cadence]
    return shape * np.linspace(40, 200, locations)


def poisson(rates, cadence, seed=0):
    return panel(np.random.default_rng(seed).poisson(rates), cadence)


def faulty_sensors():
    """Healthy; a spike; a four-hour gap; a quarter missing; sparse; two dead days; dead."""
    counts = poisson(means("hour", 504, 9), "hour")
    values = counts.values[:, 0]
    values[300, 1], values[100:104, 2], values[::4, 3] = 5000, np.nan, np.nan
    values[:, 4] = np.random.default_rng(0).poisson(0.02, 504)
    values[200:248, 5], values[-170:, 6] = 0, 0
    return counts
