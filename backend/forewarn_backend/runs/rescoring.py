"""Puts what people were told on the scale of a new score, so that only growth is news."""

from collections.abc import Iterable

from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Alert
from forewarn.data.results import Cluster
from forewarn.pipeline.driver import Driver
from forewarn_backend.alerts.rejoining import is_among, known_since
from forewarn_backend.alerts.state import Tracking
from forewarn_backend.monitors.tables import Timeline


def score_as_told(driver: Driver, alert: Alert, *also: Cluster) -> float:
    """The driver's best score for the counts behind its strongest and its last notification."""
    told = (max(alert.milestones, key=lambda cluster: cluster.llr), alert.milestones[-1], *also)
    lag = driver.store.scanner.plan.monitor.reporting_lag
    found = _clusters(driver, sorted({cluster.end + lag for cluster in told}))
    return max((cluster.llr for cluster in found if alert.overlaps(cluster)), default=0.0)


def carry_over(session: Session, driver: Driver, live: Timeline, tracking: Tracking) -> None:
    """Readies an earlier release's timeline for the periods that come before its replay ends."""
    period, window = live.last_tracked, driver.store.scanner.plan.monitor.max_window
    tracking.upgraded_at = period
    for alert in tracking.open:
        alert.rescored = score_as_told(driver, alert, alert.latest)
    # The new score may still see an event whose end people have been told of.
    ended = known_since(session, live, period - window)
    for cluster in _clusters(driver, [period] if ended else []):
        again = Alert([cluster], cluster, cluster, checked=period)
        if is_among(again, ended, period) and not any(a.overlaps(cluster) for a in tracking.open):
            tracking.open.append(again)
            tracking.muted.add(again.id)


def _clusters(driver: Driver, periods: Iterable[int]) -> list[Cluster]:
    scans = (scan for period in periods for scan, _ in driver.scans(range(period, period + 1)))
    return [cluster for scan in scans for cluster in scan.run.clusters]
