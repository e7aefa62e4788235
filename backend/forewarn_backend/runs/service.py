"""Asks for runs, and describes them."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.service import earliest_change
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.monitors.disclosure import Disclosure
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs.schemas import RunOut
from forewarn_backend.runs.starting import has_long_history
from forewarn_backend.runs.tables import OVERTAKEN, SavedRun
from forewarn_backend.work import lanes

_MOST_PERIODS_IN_LIVE_LANE = 200


def request(session: Session, monitor: SavedMonitor, period: int | None, at: datetime) -> SavedRun:
    """A run that someone asked for. One that has failed is tried again."""
    dataset = monitor.dataset
    first, last = datasets.span(dataset)
    complete = complete_through(session, dataset, at)
    if period is None and (period := complete) is None:
        raise ConflictError(f'No period of "{dataset.name}" is complete yet.')
    if not first <= period <= last:
        label = dataset.calendar.label
        raise InputError(f"{label(period)} is outside the counts, {label(first)} to {label(last)}.")
    if period > max(dataset.calendar.period_at(at), first if complete is None else complete):
        raise InputError(f"{dataset.calendar.label(period)} has not begun. Check the date.")
    if monitor.live is None and complete is not None:
        # Its first run goes first, or it would start from here and announce all that followed.
        queue(session, monitor, complete)
    run = queue(session, monitor, period)
    if run.status == "failed":
        again(session, run, at)
    return run


def queue(session: Session, monitor: SavedMonitor, period: int) -> SavedRun:
    """The run for these settings, this period and the present counts. There is only ever one."""
    key = {
        "monitor_id": monitor.id,
        "period": period,
        "revision": monitor.dataset.revision,
        "fingerprint": monitor.fingerprint,
    }
    if (run := session.scalar(select(SavedRun).filter_by(**key))) is not None:
        # The settings were changed, and changed back.
        outdated = run.status == "done" and monitor.has_history_to_do
        if outdated or (run.status == "failed" and run.error == OVERTAKEN):
            again(session, run, now())
        return run
    in_history, lane = route(session, monitor, period)
    settings = monitor.settings.model_dump(mode="json")
    new = insert(SavedRun).values(**key, settings=settings, lane=lane, in_history=in_history)
    session.execute(new.on_conflict_do_nothing())
    return session.scalars(select(SavedRun).filter_by(**key)).one()


def again(session: Session, run: SavedRun, at: datetime) -> None:
    run.in_history, run.lane = route(session, run.monitor, run.period)
    run.status, run.attempts, run.share_done = "queued", 0, 0
    run.wake_at = run.created_at = at
    run.result = run.error = run.finished_at = None


def route(session: Session, monitor: SavedMonitor, period: int) -> tuple[bool, str]:
    """Whether a run at `period` would start in history, and its lane."""
    live = monitor.live
    if live is None and has_long_history(session, monitor):
        return False, lanes.LIVE  # it watches the latest counts first
    if live is None or period < live.period:
        return True, lanes.LONG
    if period == live.period and monitor.has_history_to_do and not is_corrected(session, monitor):
        return True, lanes.LONG
    return False, lanes.LIVE if period - live.period <= _MOST_PERIODS_IN_LIVE_LANE else lanes.LONG


def is_corrected(session: Session, monitor: SavedMonitor) -> bool:
    """Whether counts that it has run on have changed since."""
    if (live := monitor.live) is None:
        return False
    revised = earliest_change(session, monitor.dataset, live.revision)
    return revised is not None and revised <= live.period


def find(session: Session, actor: Actor, id_: UUID) -> SavedRun:
    actor.require("read")
    run = session.get(SavedRun, id_)
    if run is None or not actor.may("read", run.monitor.dataset.name):
        raise NotFoundError(f"There is no run {id_}.")
    return run


def latest(session: Session, monitor: SavedMonitor) -> SavedRun | None:
    """Of those that were not overtaken."""
    ours = (SavedRun.monitor_id == monitor.id, SavedRun.error.is_distinct_from(OVERTAKEN))
    query = select(SavedRun).where(*ours)
    return session.scalar(query.order_by(SavedRun.created_at.desc()).limit(1))


def share_replayed(session: Session, monitor: SavedMonitor) -> float:
    under_way = (SavedRun.monitor_id == monitor.id, SavedRun.finished_at.is_(None))
    furthest = select(func.max(SavedRun.share_done)).where(*under_way, SavedRun.in_history)
    return session.scalar(furthest) or 0.0


def describe(session: Session, run: SavedRun, actor: Actor) -> RunOut:
    dataset, result = run.monitor.dataset, run.result or {}
    mask = Mask.of(dataset, actor)
    disclosed = Disclosure.of_results(session, run.monitor, result.get("clusters", []), mask)
    own = {field: getattr(run, field) for field in ("id", "status", "revision", "settings")}
    return RunOut.model_validate(
        (result and disclosed.result(result))
        | own
        | {
            "dataset": dataset.name,
            "monitor": run.monitor.name,
            "time": dataset.calendar.label(run.period),
            "share_done": run.share_done,
            "error": run.error,
        }
    )
