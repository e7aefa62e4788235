"""Whether the default monitor keeps its budget on overdispersed counts with no events."""

import numpy as np

from benchmarks import measure
from benchmarks.alerts_trials import ON_BUDGET, noisy_map, report_rate, run_trial
from forewarn.api import run_replay
from forewarn.data.periods import Calendar
from forewarn.evaluate.splitting import Settings
from forewarn.monitor import Monitor

SLOW = True
# Maps, locations on each, and days judged on each after WARM_UP days.
SIZES = {"hour": (2, 20, 1500), "day": (4, 40, 2000), "week": (4, 40, 7000)}
WARM_UP = 200
NEW_MAPS = {"hour": 20, "day": 100, "week": 100}
LEAD_IN = {"hour": 15, "day": 20, "week": 49}  # days before the first baseline


def uneventful(cadence, locations, days, seed, size=20):
    """Negative binomial counts with weekly cycles, each day's level shared by the whole map."""
    random, calendar = np.random.default_rng(seed), Calendar(cadence)
    time = np.arange(calendar.periods_in(days))[:, None] * calendar.days_per_period
    means = random.lognormal(np.log(size), 1, locations) * (1 + 0.25 * np.sin(2 * np.pi * time / 7))
    if cadence == "hour":
        means *= 1.1 + np.sin(2 * np.pi * time + random.normal(0, 0.4, locations))
    means *= random.lognormal(0, 0.05, days)[time.astype(int)]
    return noisy_map(random, means, calendar, calendar.parse("2015-01-05"))


def alerts_on(cadence, size):
    """By budget, the alerts of all the maps; and the days that they cover."""
    (maps, locations, days), alerts = SIZES[cadence], {30: [], 100: []}
    monitor = Monitor.of({"alert_every_days": max(alerts)}, cadence)
    for seed in range(maps):
        counts, geography = uneventful(cadence, locations, WARM_UP + days, seed, size)
        first = counts.first + counts.calendar.periods_in(WARM_UP)
        trial = run_trial(counts, geography, monitor, Settings(outbreaks=0), first, counts.last)
        for budget, found in alerts.items():
            found += trial.at(budget).alerts
    return alerts, maps * days


def first_month(cadence):
    """The alerts of a new monitor's first budget, while its ratings are provisional."""
    alerts, maps = 0, NEW_MAPS[cadence]
    for seed in range(maps):
        counts, geography = uneventful(cadence, 20, LEAD_IN[cadence] + 30, 1000 + seed)
        alerts += len(run_replay(counts, geography, {}).alerts)
    report_rate(f"by {cadence}: alerts in the first budget", alerts, maps, at_most=1.4)


def main():
    for cadence, size in (("hour", 20), ("day", 20), ("day", 1), ("week", 20)):
        alerts, days = alerts_on(cadence, size)
        for budget, found in alerts.items():
            what = f"by {cadence}, about {size} a location, budget {budget} days"
            report_rate(f"{what}: alerts over budget", len(found), days / budget, **ON_BUDGET)
            extreme = sum(alert.level == "extreme" for alert in found)
            measure.report(f"{what}: extreme ones", extreme / (days / budget), at_most=0.1)
    for cadence in SIZES:
        first_month(cadence)
