"""How much sooner the default monitor finds injected outbreaks than its two rivals."""

import numpy as np

from benchmarks import alerts_data, measure
from benchmarks.alerts_trials import run_trial
from forewarn.evaluate.splitting import Settings
from forewarn.monitor import Monitor
from forewarn.monitor.classic import WINDOWS_IN_STUDY

SLOW = True
OUTBREAKS, SEED = 180, 2
# Fixed on the rivals alone, with another seed, so that the better one finds about 80%.
SIZES = {"Auckland": 4.5, "Italy": 16.0, "NHS 111": 4.0}
BUDGETS = (7, 10, 14, 17, 20, 23, 26, 30, 35, 40, 50, 60, 90)


def rivals(cadence):
    """They spend their whole budget on rises, while the default monitor also watches for falls."""
    study_period = WINDOWS_IN_STUDY * Monitor.of({}, cadence).max_window
    planar = {"method": "planar", "score": "expectation", "forecast": "holt-winters"}
    return {
        "permutation": {
            "score": "permutation",
            "study_period": study_period,
            "direction": "busier",
            "extreme": False,
        },
        "planar EBP": planar | {"direction": "busier", "extreme": False},
    }


def trial(name, fields, settings):
    load, first, last = alerts_data.SERIES[name]
    counts, geography = load()
    calendar = counts.calendar
    monitor = Monitor.of(fields, calendar.cadence)
    return run_trial(counts, geography, monitor, settings, *map(calendar.parse, (first, last)))


def at_rate(rival, rate):
    """At the nearest measured rate that is no lower than `rate`, which favours the rival."""
    outcomes = [rival.at(budget) for budget in BUDGETS]
    return min(
        outcomes, key=lambda o: (o.alerts_per_30_days < rate, abs(o.alerts_per_30_days - rate))
    )


def delays(name, outcome):
    periods = np.array([detection.periods for detection in outcome.detections])
    found = np.mean([bool(detection.found) for detection in outcome.detections])
    print(
        f"  {name}: {outcome.alerts_per_30_days:.2f} alerts in 30 days, under alert "
        f"{outcome.share_under_alert:.0%}, found {found:.0%}, in {periods.mean():.2f} periods"
    )
    return periods


def main():
    resampled = np.random.default_rng(0).integers(OUTBREAKS, size=(2000, OUTBREAKS))
    for name, size in SIZES.items():
        settings = Settings(outbreaks=OUTBREAKS, size=size, seed=SEED, busier_only=True)
        own = trial(name, {}, settings).at(30)
        ours = delays(f"{name}, default", own)
        for rival, fields in rivals(alerts_data.SERIES[name][0]()[0].calendar.cadence).items():
            outcome = at_rate(trial(name, fields, settings), own.alerts_per_30_days)
            assert [d.outbreak for d in outcome.detections] == [d.outbreak for d in own.detections]
            theirs = delays(f"{name}, {rival}", outcome)
            gains = 100 * (1 - ours[resampled].mean(axis=1) / theirs[resampled].mean(axis=1))
            interval = "% [{:.0f}, {:.0f}]".format(*np.quantile(gains, [0.025, 0.975]))
            gain = 100 * (1 - ours.mean() / theirs.mean())
            measure.report(f"{name}: sooner than {rival}", gain, interval, at_least=0)
