"""Whether the default monitor keeps its budget on overdispersed counts with no events."""

import numpy as np

from benchmarks.alerts_trials import ON_BUDGET, noisy_map, report_rate, run_trial
from forewarn.data.periods import Calendar
from forewarn.evaluate.splitting import Settings
from forewarn.monitor import Monitor

SLOW = True
# Maps, locations on each, and days judged on each after WARM_UP days.
SIZES = {"hour": (2, 20, 1500), "day": (4, 40, 2000)}
WARM_UP = 150


def uneventful(cadence, locations, days, seed):
    """Negative binomial counts with weekly cycles, each day's level shared by the whole map."""
    random, calendar = np.random.default_rng(seed), Calendar(cadence)
    time = np.arange(calendar.periods_in(days))[:, None] * calendar.days_per_period
    means = random.lognormal(3, 1, locations) * (1 + 0.25 * np.sin(2 * np.pi * time / 7))
    if cadence == "hour":
        means *= 1.1 + np.sin(2 * np.pi * time + random.normal(0, 0.4, locations))
    means *= random.lognormal(0, 0.05, days)[time.astype(int)]
    return noisy_map(random, means, calendar, calendar.parse("2015-01-05"))


def main():
    for cadence, (maps, locations, days) in SIZES.items():
        alerts = dict.fromkeys((30, 100), 0)
        monitor = Monitor.of({"alert_every_days": max(alerts)}, cadence)
        for seed in range(maps):
            counts, geography = uneventful(cadence, locations, WARM_UP + days, seed)
            first = counts.first + counts.calendar.periods_in(WARM_UP)
            trial = run_trial(counts, geography, monitor, Settings(outbreaks=0), first, counts.last)
            for budget in alerts:
                alerts[budget] += len(trial.at(budget).alerts)
        for budget, number in alerts.items():
            what = f"by {cadence}, budget {budget} days: alerts over budget"
            report_rate(what, number, maps * days / budget, **ON_BUDGET)
