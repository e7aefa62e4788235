"""Whether 20 streams of 5 strata keep one budget between them, on counts with no events."""

import numpy as np

from benchmarks import measure
from benchmarks.alerts_trials import ON_BUDGET, report_rate
from forewarn.api import run_replay
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.series import Series
from tests.support import build

SLOW = True
STREAMS, STRATA = 20, 5
LOCATIONS, BUDGET, WARM_UP, DAYS = 12, 10, 100, 500


def uneventful(locations, days, seed=0):
    """Negative binomial counts of 0.3 to 30 a day at a location, with a weekly cycle."""
    random, calendar = np.random.default_rng(seed), Calendar("day")
    cycle = 1 + 0.25 * np.sin(2 * np.pi * np.arange(days) / 7)
    rates = np.geomspace(0.3, 30, STREAMS)[:, None] * random.dirichlet([4] * STRATA, STREAMS)
    sizes, strata = random.lognormal(0, 0.5, locations), np.empty((days, *rates.shape, locations))
    for day in range(days):
        noise = random.gamma(20, 1 / 20, (STREAMS, 1, locations))
        strata[day] = random.poisson(cycle[day] * rates[..., None] * sizes * noise)
    geography = build.points(random.random((locations, 2)))
    streams, ids = tuple(f"disease {n}" for n in range(STREAMS)), geography.locations.ids
    keys = tuple(Series(stream, f"group {n}").key for stream in streams for n in range(STRATA))
    first = calendar.parse("2023-01-02")
    parts = Panel(calendar, first, keys, ids, strata.reshape(days, -1, locations))
    return Panel(calendar, first, streams, ids, strata.sum(axis=2), parts=parts), geography


def main():
    counts, geography = uneventful(LOCATIONS, WARM_UP + DAYS)
    monitor = {"alert_every_days": BUDGET}
    alerts = run_replay(counts, geography, monitor, first=counts.first + WARM_UP).alerts
    report_rate("alerts over budget", len(alerts), DAYS / BUDGET, **ON_BUDGET)
    measure.report("streams that had one", len({alert.peak.stream for alert in alerts}))
