"""Whether a new monitor should watch before its history is replayed, and on how much of it."""

from sqlalchemy.orm import Session

from forewarn.estimate.monitors import estimate_monitor
from forewarn_backend.datasets import service as datasets
from forewarn_backend.monitors.estimates import extent_of
from forewarn_backend.monitors.tables import SavedMonitor

# A shorter replay is simply waited for.
_LONG_REPLAY_SECONDS = 10.0
_LEAD_IN_SECONDS = 1.0
_SECONDS_TO_STORE = 0.002  # a period's frame, which the estimates leave out


def has_long_history(session: Session, monitor: SavedMonitor) -> bool:
    first, last = datasets.span(monitor.dataset)
    return (last - first) * _period_seconds(session, monitor) > _LONG_REPLAY_SECONDS


def lead_in(session: Session, monitor: SavedMonitor) -> int:
    """How many earlier periods to scan at once, whose real scores temper the simulated ones.

    They are fewer than a budget, so that a rating on them is marked as provisional.
    """
    budget = monitor.dataset.calendar.periods_in(monitor.settings.alert_every_days)
    return min(int(_LEAD_IN_SECONDS / _period_seconds(session, monitor)), budget // 2)


def _period_seconds(session: Session, monitor: SavedMonitor) -> float:
    estimate = estimate_monitor(monitor.settings, extent_of(session, monitor.dataset))
    return estimate.period_seconds + _SECONDS_TO_STORE
