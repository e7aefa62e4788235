"""The Gaussian process against scikit-learn, and the default forecast at scale."""

import warnings

import numpy as np

from benchmarks.forecast_data import sensors
from benchmarks.forecast_trials import forecasts
from benchmarks.measure import cpu_seconds, report, yardstick
from forewarn.forecast import gp
from forewarn.forecast.baselines import Forecaster
from forewarn.monitor import Monitor

TRAINING = 8 * 168 + 192  # enough for every issue to have a full span


def gaussian_process(counts):
    """Cleaning, fitting and 48 hours of forecast, with no kernel kept from before."""
    gp.diagonalised.cache_clear()
    return forecasts(counts, [counts.last], 48, forecast="gp")


def scikit_learn(series):
    """The paper's kernel, by one run of the optimiser, with the periods held fixed to help it."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ExpSineSquared, WhiteKernel

    daily, weekly = (ExpSineSquared(1, p, periodicity_bounds="fixed") for p in (24, 168))
    model = GaussianProcessRegressor(
        1.0 * daily * weekly + 0.1 * RBF(24) + WhiteKernel(0.1), normalize_y=True
    )
    hours = np.arange(len(series) + 48)[:, None]
    with warnings.catch_warnings(action="ignore"):
        model.fit(hours[:-48], np.sqrt(series)).predict(hours[-48:], return_std=True)


def issuing(count, days):
    counts = sensors(count, TRAINING + 24 * days, gaps=0.01)
    forecaster = Forecaster(Monitor.of({}, "hour"), counts.calendar)
    first = counts.first + TRAINING
    return cpu_seconds(lambda: forecaster.issue(counts, first, counts.last), 1, warm_up=False)


def main():
    whole, holed = sensors(896, 504), sensors(896, 504, gaps=0.05)
    ours = cpu_seconds(lambda: gaussian_process(whole), 1)
    report("GP, 896 x 504", ours / yardstick(), "Y", at_most=1)
    with_gaps = cpu_seconds(lambda: gaussian_process(holed), 1, warm_up=False)
    report("the same, each sensor missing its own 5%", with_gaps / yardstick(), "Y", at_most=1)
    scikit_learn(whole.values[:30, 0, 0])
    sample = whole.values[:, 0, :2].T
    theirs = cpu_seconds(lambda: [scikit_learn(s) for s in sample], 1, warm_up=False) / len(sample)
    report("GP's pace per series over scikit-learn's", theirs / (ours / 896), "x", at_least=500)

    issuing(2, 1)
    report("auto, 21 sensors for a year", issuing(21, 365), "s", at_most=5)
    year = issuing(900, 7) * 365 / 7 / yardstick()
    report("auto, 900 sensors for a year, from a week of issues", year, "Y", at_most=40)
    report("auto, 10,000 sensors for a day", issuing(10_000, 1), "s", at_most=5)
