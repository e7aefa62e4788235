"""Whether the monitor suggested for months and years keeps its budget on counts with no events."""

import numpy as np

from benchmarks import measure
from benchmarks.alerts_budget import poisson_interval
from forewarn.analyses import run_replay
from forewarn.geography import Geography, Locations
from forewarn.monitor.classic import WINDOWS_IN_STUDY
from forewarn.panel import Panel
from forewarn.periods import calendar_by
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.defaults import monitor_of

MAPS, LOCATIONS = 60, 40
# The periods on each map, and how many of the first are not judged.
SIZES = {"month": (180, 12), "year": (40, 5)}


def uneventful(calendar, periods, seed):
    """Negative binomial counts, each period's level shared by the whole map."""
    random = np.random.default_rng(seed)
    means = random.lognormal(2, 1, LOCATIONS) * random.lognormal(0, 0.2, (periods, 1))
    shapes = random.uniform(5, 40, LOCATIONS)
    values = random.poisson(means * random.gamma(shapes, 1 / shapes, means.shape)).astype(float)
    ids = tuple(map(str, range(LOCATIONS)))
    places = Locations.from_points(ids, random.random((LOCATIONS, 2)))
    return Panel(calendar, 0, ("count",), ids, values[:, None]), Geography(places)


def main():
    for unit, (periods, warm_up) in SIZES.items():
        calendar, dataset = calendar_by(unit, "UTC"), Dataset(cadence=unit, timezone="UTC")
        study_period = WINDOWS_IN_STUDY * monitor_of({}, dataset).max_window  # as when live
        monitor, opened = monitor_of({"study_period": study_period}, dataset), []
        for seed in range(MAPS):
            data = uneventful(calendar, periods, seed)
            opened += run_replay(*data, monitor, first=warm_up, last=periods - 1).alerts
        due = MAPS * (periods - warm_up) * calendar.days_per_period / monitor.alert_every_days
        low, high = (bound / due for bound in poisson_interval(len(opened)))
        interval = f"[{low:.2f}, {high:.2f}]"
        measure.report(f"by {unit}: alerts over budget", len(opened) / due, interval, 1.4, 0.7)
        provisional = sum(alert.notified[0].provisional for alert in opened)
        measure.report("  share that were provisional", provisional / len(opened))
