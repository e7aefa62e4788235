"""Which monitors have counts that they should have looked at by now."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.access.actor import Actor
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.operations import heartbeats
from forewarn_backend.runs import due
from forewarn_backend.runs import service as runs
from forewarn_backend.work import lanes

_PATIENCE = {lanes.LIVE: timedelta(minutes=5), lanes.LONG: timedelta(hours=1)}


@dataclass(frozen=True)
class Lag:
    dataset: str
    monitor: str
    seconds: float = 0  # how long its work has waited
    problem: str | None = None  # a sentence, once the wait is too long or the run has failed


def lags(session: Session, actor: Actor, at: datetime) -> list[Lag]:
    query = select(SavedMonitor).join(Dataset).where(datasets.visible_to(actor))
    return [
        Lag(monitor.dataset.name, monitor.name, *_lag(session, monitor, at))
        for monitor in session.scalars(query.order_by(SavedMonitor.id)).all()
    ]


def behind(session: Session, actor: Actor, at: datetime) -> list[Lag]:
    return [lag for lag in lags(session, actor, at) if lag.problem]


def _lag(session: Session, monitor: SavedMonitor, at: datetime) -> tuple[float, str | None]:
    dataset = monitor.dataset
    try:
        if dataset.last_push_at is None or due.is_up_to_date(monitor):
            return 0, None
        if due.due_period(session, monitor, complete_through(session, dataset, at)) is None:
            return 0, None
    except InputError as error:
        return 0, f"It cannot run. {error}"
    run = runs.latest(session, monitor)
    if run is not None and run.status == "failed":
        return _seconds(at - run.created_at), f"Its last run failed. {run.error}"
    if run is not None and run.finished_at is None:
        waited = at - run.created_at
        late = f"Its run has been {run.status} for {_minutes(waited)}."
        return _seconds(waited), late if waited > _PATIENCE[run.lane] else None
    # Due, and not queued. That lasts a second if the scheduler is there.
    since = _unseen_since(session, monitor)
    if since is None or heartbeats.alive()[heartbeats.SCHEDULER]:
        return 0, None
    late = f"New counts have waited {_minutes(at - since)} for a run."
    return _seconds(at - since), late if at - since > _PATIENCE[lanes.LIVE] else None


def _unseen_since(session: Session, monitor: SavedMonitor) -> datetime | None:
    """When the first counts that it has not seen came."""
    if (live := monitor.live) is None:
        return monitor.dataset.last_push_at
    unseen = (Push.revision > live.revision) | (Push.last_period > live.period)
    ours = Push.dataset_id == monitor.dataset_id
    since: datetime | None = session.scalar(select(func.min(Push.received_at)).where(ours, unseen))
    return since


def _seconds(wait: timedelta) -> float:
    return max(wait.total_seconds(), 0)


def _minutes(wait: timedelta) -> str:
    minutes = int(wait.total_seconds() // 60)
    return f"{minutes} minutes" if minutes < 120 else f"{minutes // 60} hours"
