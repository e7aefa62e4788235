"""Whether a monitor could raise an alert right now, in words."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from forewarn_backend.core.database import now
from forewarn_backend.datasets import service as datasets
from forewarn_backend.monitors import frames
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs import service as runs
from forewarn_dashboard.context import actor
from forewarn_dashboard.words import ago, when


@dataclass(frozen=True)
class State:
    label: str
    tone: str
    detail: str
    is_watching: bool = False
    share_done: float | None = None  # while it replays its history
    notes: tuple[str, ...] = ()


def all_monitors(session: Session) -> list[SavedMonitor]:
    known = datasets.listed(session, actor())
    return [monitor for dataset in known for monitor in monitors.listed(session, dataset)]


def state_of(session: Session, monitor: SavedMonitor) -> State:
    run, progress = runs.latest(session, monitor), monitor.progress
    if run is not None and run.status == "failed":
        return State("Failed", "bad", run.error or "")
    if run is not None and (progress is None or progress.fingerprint != monitor.fingerprint):
        return State("Starting", "accent", "Learning what is usual", share_done=run.share_done)
    if progress is None:
        return State("No data", "", "Waiting for the first complete period of counts")
    ran = f"Up to {when(monitor.dataset.calendar, progress.period)}"
    if run is not None and run.finished_at is not None:
        ran += f" · ran {ago(run.finished_at, now())}"
    latest = frames.listed(session, monitor, None, None, 1)
    notes = tuple(latest[0].result["notes"]) if latest else ()
    if monitor.dataset.stale:
        return State("Feed late", "warning", ran, notes=notes)
    if not latest or latest[0].score is None:
        return State("No data", "", ran, notes=notes)
    if any(cluster["recurrence_days"] is None for cluster in latest[0].result["clusters"]):
        return State("Cannot alert", "warning", ran, notes=notes)
    return State("Watching", "good", ran, is_watching=True, notes=notes)
