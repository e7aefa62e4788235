"""Whether the monitor suggested for months and years keeps its budget on counts with no events."""

import numpy as np

from benchmarks import measure
from benchmarks.alerts_trials import ON_BUDGET, noisy_map, report_rate
from forewarn.api import run_replay
from forewarn.data.periods import calendar_by
from forewarn.monitor.classic import WINDOWS_IN_STUDY
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.defaults import monitor_of

MAPS, LOCATIONS = 60, 40
# The periods on each map, and how many of the first are not judged.
SIZES = {"month": (180, 12), "year": (40, 5)}


def uneventful(calendar, periods, seed):
    """Negative binomial counts, each period's level shared by the whole map."""
    random = np.random.default_rng(seed)
    means = random.lognormal(2, 1, LOCATIONS) * random.lognormal(0, 0.2, (periods, 1))
    return noisy_map(random, means, calendar, 0)


def main():
    for unit, (periods, warm_up) in SIZES.items():
        calendar, dataset = calendar_by(unit, "UTC"), Dataset(cadence=unit, timezone="UTC")
        study_period = WINDOWS_IN_STUDY * monitor_of({}, dataset).max_window  # as when live
        monitor, opened = monitor_of({"study_period": study_period}, dataset), []
        for seed in range(MAPS):
            data = uneventful(calendar, periods, seed)
            opened += run_replay(*data, monitor, first=warm_up, last=periods - 1).alerts
        due = MAPS * (periods - warm_up) * calendar.days_per_period / monitor.alert_every_days
        report_rate(f"by {unit}: alerts over budget", len(opened), due, **ON_BUDGET)
        provisional = sum(alert.notified[0].provisional for alert in opened)
        measure.report("  share that were provisional", provisional / len(opened))
