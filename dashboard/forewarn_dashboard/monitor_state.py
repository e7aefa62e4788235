"""Whether a monitor could raise an alert right now, in words."""

from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from forewarn_backend.core.database import now
from forewarn_backend.datasets import service as datasets
from forewarn_backend.monitors import frames
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs import due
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
    earlier: str | None = None  # says so, while its earlier settings are in force


def all_monitors(session: Session) -> list[SavedMonitor]:
    known = datasets.listed(session, actor())
    return [monitor for dataset in known for monitor in monitors.listed(session, dataset)]


def state_of(session: Session, monitor: SavedMonitor) -> State:
    run, live = runs.latest(session, monitor), monitor.live
    if run is not None and run.status == "failed" and not due.is_up_to_date(monitor):
        goes_on = live is not None and not monitor.is_settled
        earlier = "It goes on under its earlier settings, as far as it can." if goes_on else None
        notes = (earlier,) if earlier else ()
        return State("Failed", "bad", run.error or "", notes=notes, earlier=earlier)
    if live is None and run is None:
        return State("No data", "", "Waiting for the first complete period of counts")
    share = runs.share_replayed(session, monitor) if monitor.has_history_to_do else None
    if live is None:
        return State("Starting", "accent", "Learning what is usual", share_done=share)
    ran, earlier = f"Up to {when(monitor.dataset.calendar, live.period)}", None
    if live.keys != monitor.in_force.keys:
        earlier = f"Ratings are provisional while history is replayed after an upgrade: {share:.0%}"
        ran += " · with provisional ratings, until its history is replayed after an upgrade"
    elif not monitor.is_settled:
        earlier = f"The earlier settings are in force while history is replayed: {share:.0%}"
        ran += " · under its earlier settings, until its history is replayed"
    elif share is not None:
        ran += " · going back over corrected counts"
    elif run is not None and run.finished_at is not None:
        ran += f" · ran {ago(run.finished_at, now())}"
    return replace(_watching(session, monitor, ran), share_done=share, earlier=earlier)


def _watching(session: Session, monitor: SavedMonitor, detail: str) -> State:
    latest = frames.listed(session, monitor, None, None, 1)
    notes = tuple(latest[0].result["notes"]) if latest else ()
    if monitor.dataset.stale:
        return State("Feed late", "warning", detail, notes=notes)
    if not latest or latest[0].score is None:
        return State("No data", "", detail, notes=notes)
    if any(cluster["recurrence_days"] is None for cluster in latest[0].result["clusters"]):
        return State("Cannot alert", "warning", detail, notes=notes)
    return State("Watching", "good", detail, is_watching=True, notes=notes)
