"""Holt-Winters against statsmodels, for speed and for error on Auckland."""

import warnings
from itertools import product

import numpy as np

from benchmarks import auckland
from benchmarks.forecast_data import sensors
from benchmarks.forecast_trials import forecasts, origins
from benchmarks.measure import cpu_seconds, report

# Ways to fit the three smoothing parameters: the season's form, and the optimiser.
FITS = list(product(("add", "mul"), ("L-BFGS-B", "SLSQP", "least_squares")))


def statsmodels(series, slots, fit):
    """48 hours ahead, with the same help as ours: shifted counts, weekday factors, damping."""
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    shifted, past, future = series + 1, slots[:-48], slots[-48:]
    by_slot = np.bincount(past, shifted) / np.bincount(past)
    factors = by_slot / np.tile(by_slot.reshape(7, 24).mean(axis=0), 7)
    season, optimiser = fit
    with warnings.catch_warnings(action="ignore"):
        # It is spared its slow steps: optimising 26 initial states, and a search for a start.
        model = ExponentialSmoothing(
            shifted / factors[past],
            "add",
            True,
            season,
            seasonal_periods=24,
            initialization_method="heuristic",
        )
        fitted = model.fit(damping_trend=0.9, method=optimiser, use_brute=False)
        return np.maximum(fitted.forecast(48) * factors[future] - 1, 0)


def slots_around(counts, origin):
    return counts.calendar.slots(np.arange(origin - 503, origin + 49))


def main():
    made_up = sensors(896, 504)
    ours = cpu_seconds(lambda: forecasts(made_up, [made_up.last], 48, forecast="holt-winters"))
    sample, slots = made_up.values[:, 0, :5].T, slots_around(made_up, made_up.last)
    statsmodels(sample[0], slots, FITS[0])
    paces = {
        fit: cpu_seconds(lambda fit=fit: [statsmodels(s, slots, fit) for s in sample], 1, False)
        for fit in FITS
    }
    quickest = min(paces, key=paces.get)
    theirs = paces[quickest] / len(sample) * 896
    print(f"  896 x 504: {ours:.2f} s; statsmodels {quickest}, from 5 series: {theirs:.1f} s")
    report("pace over statsmodels' quickest fit", theirs / ours, "x", at_least=10)

    counts, _ = auckland.load()
    rivals = [min((f for f in FITS if f[0] == form), key=paces.get) for form in ("add", "mul")]
    starts, errors = origins(counts, "2019-03-01", 48, 10), []
    for origin, made in zip(
        starts, forecasts(counts, starts, 48, forecast="holt-winters", cleaning="none"), strict=True
    ):
        values, slots = (
            counts.between(origin - 503, origin + 48).values[:, 0],
            slots_around(counts, origin),
        )
        # statsmodels takes no gaps, so both are judged on whole series.
        for place in np.flatnonzero(~np.isnan(values).any(axis=0)):
            others = [statsmodels(values[:-48, place], slots, fit) for fit in rivals]
            every = np.array([made.expected.values[:, 0, place], *others])
            errors.append(np.abs(every - values[-48:, place]).sum(axis=1))
    own, *others = np.sum(errors, axis=0)
    what = f"error over the better of its two seasonal forms, {len(errors)} Auckland series"
    report(what, own / np.nanmin(others), at_most=1)
