"""Has the alerts of a replay follow revised counts, as a live monitor's do."""

from collections.abc import Iterable
from dataclasses import replace

from forewarn.alerting.corrections import Findings, judged, support_for
from forewarn.alerting.tracking import CALM_PERIODS, Alert, Tracker
from forewarn.data.panel import Panel
from forewarn.data.results import Run
from forewarn.monitor import Monitor


def revised(
    alerts: Iterable[Alert],
    tracker: Tracker,
    monitor: Monitor,
    runs: dict[int, Run],
    before: Panel,
    after: Panel,
) -> list[Alert]:
    """Those that change. `runs` are all that have been tracked, as `after` gives them."""
    changed, period = [], max(runs)
    for alert in alerts:
        support = {}
        if alert.ended_because != "corrected":
            life = range(alert.opened, max(cluster.found for cluster in alert.clusters) + 1)
            support = support_for(
                alert, (runs[p] for p in life if p in runs), monitor.alert_every_days
            )
        corrected = judged(alert, Findings(support, before, after), period, monitor.run_every)
        if corrected is None:
            continue
        # A live monitor runs its latest period again, and ends it then if it is calm by now.
        if (
            corrected.resolved is None
            and corrected.calm_periods >= CALM_PERIODS[after.calendar.cadence]
        ):
            corrected = replace(corrected, resolved=period)
        tracker.correct(alert, corrected)
        changed.append(corrected.snapshot())
    return changed
