"""Has the alerts of a replay follow revised counts, as a live monitor's do."""

from collections.abc import Iterable
from dataclasses import replace

from forewarn.alerting.corrections import Findings, as_recounted, judged, support_for
from forewarn.alerting.tracking import Alert, Tracker
from forewarn.data.panel import Panel
from forewarn.data.results import Run
from forewarn.monitor import Monitor
from forewarn.nowcast.completeness import Completeness
from forewarn.pipeline.completing import brought_up_to_date, complete_through, is_incomplete


def revised(
    alerts: Iterable[Alert],
    tracker: Tracker,
    monitor: Monitor,
    runs: dict[int, Run],
    before: Panel,
    after: Panel,
    late: Completeness | None = None,
) -> list[Alert]:
    """Those that change. `runs` are all that have been tracked, as `after` gives them."""
    changed, period = [], max(runs)
    for alert in alerts:
        support = {}
        if alert.ended_because != "corrected":
            life = life_of(alert, monitor, period, late)
            support = support_for(
                alert, (runs[p] for p in life if p in runs), monitor.alert_every_days
            )
        corrected = judged_again(alert, Findings(support, before, after), monitor, period, late)
        if corrected is None:
            continue
        # A live monitor runs its latest period again, and ends it then if it is calm by now.
        if corrected.resolved is None:
            tracker.end_if_calm(corrected, period, complete_through(late, corrected.latest))
        tracker.correct(alert, corrected)
        changed.append(corrected.snapshot())
    return changed


def life_of(alert: Alert, monitor: Monitor, period: int, late: Completeness | None) -> range:
    """The runs, up to `period`, that may find it on the present counts.

    Late reports may show that it went on. And a fall that had to wait for its counts is found,
    in hindsight, by the run at its own end.
    """
    found = [cluster.found for cluster in alert.clusters]
    first, last = min(alert.opened, *found), max(found)
    if late is None or alert.peak.rule:
        return range(first, last + 1)
    first = min(first, alert.notified[0].end + monitor.reporting_lag)
    return range(first, max(last, period if alert.resolved is None else last) + 1)


def judged_again(
    alert: Alert,
    found: Findings,
    monitor: Monitor,
    period: int,
    late: Completeness | None,
    *,
    is_foreign: bool = False,
) -> Alert | None:
    """As `judged`. But while its reports are still coming, only a count that falls withdraws it."""
    corrected = judged(alert, found, period, monitor.run_every, is_foreign=is_foreign)
    if not (late and corrected and alert.resolved is None and corrected.resolved is not None):
        return corrected
    held = as_recounted(alert, found.before, found.after)
    has_fallen = held.headline.observed < alert.headline.observed
    if has_fallen or alert.peak.rule or not is_incomplete(late, alert.latest):
        return corrected
    peak, latest, *told = (
        brought_up_to_date(late, cluster) for cluster in (held.peak, held.latest, *held.milestones)
    )
    return replace(held, standing=told, peak=peak, latest=latest)
