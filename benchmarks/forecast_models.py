"""Every forecast and every way of cleaning on Auckland, and the default on real case counts."""

from benchmarks import auckland, forecast_data
from benchmarks.forecast_trials import forecasts, judged, origins

SLOW = True


def summary(name, ratio, covered, left_out):
    print(f"  {name}: error ratio {ratio:.3f}, covers {covered:.1%}, left out {left_out:.1%}")


def main():
    counts, _ = auckland.load()
    starts = origins(counts, "2019-03-01", 48)
    for model in ("seasonal", "holt-winters", "gp"):
        summary(model, *judged(counts, forecasts(counts, starts, 48, forecast=model)))
    for way in ("none", "standard", "paper"):
        summary(
            f"auto, cleaning {way}", *judged(counts, forecasts(counts, starts, 48, cleaning=way))
        )
    for name, cases in forecast_data.real_cases().items():
        horizon = 7 if cases.calendar.cadence == "day" else 4
        starts = origins(cases, cases.calendar.label(cases.first + 35), horizon)
        for model in ("auto", "seasonal", "holt-winters", "gp"):
            made = forecasts(cases, starts, horizon, forecast=model)
            summary(f"{name}, {model}", *judged(cases, made))
