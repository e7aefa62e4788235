"""A monitor's run, with its clusters rated by Monte Carlo."""

import math
from dataclasses import replace

from forewarn.data.periods import Calendar
from forewarn.data.results import Run
from forewarn.monitor import Monitor
from forewarn.monitor.classic import MOST_REPLICATES
from forewarn.scan.limits import Limits
from forewarn.scan.monte_carlo.hypothesis_test import EXCEEDANCES_TO_STOP, MonteCarlo
from forewarn.scan.regions.tree import Regions
from forewarn.scan.search import Comparison

_FEWEST_DEFAULT_REPLICATES = 999


def run_with_p_values(
    monitor: Monitor, comparison: Comparison, regions: Regions, limits: Limits, *, heat: bool
) -> Run:
    """A cluster's recurrence interval is the time between runs, over its p-value."""
    step = comparison.counts.calendar.days_per_period * monitor.run_every
    needed = _needed(monitor, comparison.counts.calendar)
    test = MonteCarlo(
        replicates_of(monitor, comparison.counts.calendar),
        monitor.seed,
        EXCEEDANCES_TO_STOP if monitor.early_stop else None,
    )
    found, null = test.search(
        comparison, regions, direction=monitor.direction, heat=heat, limits=limits
    )
    p_values = (null.p_value(c.llr, gumbel_tail=monitor.gumbel) for c in found.clusters)
    clusters = tuple(
        replace(cluster, p_value=p, recurrence_days=round(step / p, 9))
        for cluster, p in zip(found.clusters, p_values, strict=True)
    )
    notes = comparison.notes + null.notes
    if test.replicates < needed and not monitor.gumbel:
        notes += (
            f"With {test.replicates:,} replicates no cluster can be as rare as once in "
            f"{monitor.alert_every_days:g} days, so none can alert. That takes {needed:,}.",
        )
    details = {"replicates": len(null.best)}
    return Run(comparison.counts.last, clusters, heat=found.heat, notes=notes, details=details)


def replicates_of(monitor: Monitor, calendar: Calendar) -> int:
    return monitor.replicates or _enough_replicates(_needed(monitor, calendar))


def _needed(monitor: Monitor, calendar: Calendar) -> int:
    step = calendar.days_per_period * monitor.run_every
    return math.ceil(monitor.alert_every_days / step - 1e-9) - 1


def _enough_replicates(needed: int) -> int:
    """999, 9,999 and so on: the first with which a cluster can meet the alert budget."""
    replicates = _FEWEST_DEFAULT_REPLICATES
    while replicates < min(needed, MOST_REPLICATES):
        replicates = 10 * replicates + 9
    return replicates
