"""What a worker does with a run: first the new periods, and then whatever history needs."""

import time
from contextlib import suppress
from uuid import UUID

import structlog
from sqlalchemy import exists, select, update
from sqlalchemy.orm import Session
from sqlalchemy.orm.exc import ObjectDeletedError

from forewarn.data.results import Run
from forewarn.errors import InputError
from forewarn_backend.core.database import Lock, now, transaction
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors.estimates import check_before_run
from forewarn_backend.monitors.tables import Timeline
from forewarn_backend.runs.advancing import advance, get_ready, run_at, watch_provisionally
from forewarn_backend.runs.correcting import follow_corrections
from forewarn_backend.runs.desk import Desk
from forewarn_backend.runs.replaying import mend, replay, tidy
from forewarn_backend.runs.service import is_corrected, route
from forewarn_backend.runs.tables import SavedRun
from forewarn_backend.work import lanes
from forewarn_backend.work.attempts import CancelledError, attempt, cancelled_if_deleted
from forewarn_backend.work.claims import Claim, claimed

_log = structlog.get_logger()


def execute(run_id: UUID) -> None:
    with transaction() as session:
        run = session.get(SavedRun, run_id)
    if run is not None:
        attempt(_RunTask(run))


def prepare_next(run_id: UUID) -> None:
    """Use idle time on what the monitor's next run would otherwise have to do first."""
    with transaction() as session:
        monitor_id = session.scalar(select(SavedRun.monitor_id).where(SavedRun.id == run_id))
    if monitor_id is None:
        return
    waiting = exists().where(SavedRun.monitor_id == monitor_id, SavedRun.finished_at.is_(None))
    with (
        claimed(Lock.MONITOR, monitor_id) as claim,
        suppress(CancelledError, InputError, ObjectDeletedError),  # a replay drops old timelines
        cancelled_if_deleted(SavedRun.id == run_id),
    ):
        if claim is not None and not claim.reader.scalar(select(waiting)):
            get_ready(Desk(claim, monitor_id, run_id))


def _advanced(desk: Desk, live: Timeline, period: int) -> Run | None:
    """Open alerts are corrected first, so that no message has figures known to be wrong."""
    follow_corrections(desk, "open")
    found = advance(desk, live, period)
    follow_corrections(desk, "ended")
    return found


class _RunTask:
    def __init__(self, run: SavedRun) -> None:
        self._run, self.lock, self.subject = run, run.lock, SavedRun.id == run.id
        self.names: dict[str, object] = {"run": str(run.id)}

    def start(self, session: Session) -> SavedRun | None:
        run = session.get(SavedRun, self._run.id, with_for_update={"key_share": True})
        if run is None or run.finished_at is not None or run.lock != self.lock:
            return None
        self._run, run.status = run, "running"
        return run

    def perform(self, claim: Claim) -> None:
        started, run = time.monotonic(), self._run
        desk = Desk(claim, run.monitor_id, run.id)
        check_before_run(desk.monitor)
        found = self._history(desk) if run.in_history else self._new_periods(desk)
        desk.working_on, monitor = None, desk.monitor
        with desk.commit() as session:
            if found is None:
                self._hand_on(session, desk)
                return
            self._record(
                session,
                result=found.to_json(
                    monitor.dataset.calendar, load_places(session, monitor.dataset).locations
                ),
                settings=monitor.settings.model_dump(mode="json"),
                status="done",
                share_done=1,
                error=None,
                finished_at=now(),
            )
        names = {"dataset": monitor.dataset.name, "monitor": monitor.name}
        _log.info("run done", seconds=round(time.monotonic() - started, 2), **self.names, **names)

    def fail(self, session: Session, cause: str) -> None:
        self._record(session, status="failed", error=cause, finished_at=now())

    def put_back(self, session: Session, cause: str) -> None:
        self._record(session, status="queued", error=cause)

    def _new_periods(self, desk: Desk) -> Run | None:
        """None if the run must go on in history."""
        period, live = self._period(desk), desk.monitor.live
        if live is None:
            # After a refusal or a crash the run goes straight to the replay, which says why.
            with suppress(InputError):
                complete = complete_through(desk.reader, desk.monitor.dataset, now())
                if self._run.attempts == 1:
                    watch_provisionally(desk, period if complete is None else max(period, complete))
            return None
        if period < live.period:
            return None
        if not desk.monitor.is_settled:
            # New periods run under the earlier settings, which may have been changed because they
            # fail. So a refusal is ignored, and after a crash the run goes straight to the replay.
            # A provisional timeline has the present settings, so it is worth a second try.
            with suppress(InputError):
                if self._run.attempts <= 1 + live.is_provisional:
                    _advanced(desk, live, period)
            return None
        found = _advanced(desk, live, period) or run_at(desk, live, period)
        mending = select(Timeline.mend_from).where(Timeline.id == live.id)
        return found if desk.reader.scalar(mending) is None else None

    def _history(self, desk: Desk) -> Run | None:
        """None if the run must go on among the new periods."""
        if not desk.monitor.is_settled:
            try:
                replay(desk, self._run.period)
            except ConflictError:  # overtaken, perhaps by the settings that it was to replace
                tidy(desk)
                raise
            tidy(desk)
        while True:
            desk.read_again()
            desk.working_on = live = desk.monitor.live
            assert live is not None
            desk.check(desk.monitor)
            period = self._period(desk)
            corrected = period == live.period and is_corrected(desk.reader, desk.monitor)
            if period > live.period or corrected:
                return None
            if live.mend_from is None:
                return run_at(desk, live, period)
            mend(desk, live)

    def _period(self, desk: Desk) -> int:
        """The run's, or where its monitor stands if that period has since been undone."""
        period, live = self._run.period, desk.monitor.live
        is_undone = period > datasets.span(desk.monitor.dataset)[1]
        return live.period if is_undone and live is not None else period

    def _hand_on(self, session: Session, desk: Desk) -> None:
        in_history, lane = True, lanes.LONG
        if self._run.in_history:
            in_history, lane = route(session, desk.held(session), self._period(desk))
        fresh = {"attempts": 0, "share_done": 0, "error": None, "wake_at": now()}
        self._record(session, in_history=in_history, lane=lane, **fresh)

    def _record(self, session: Session, **values: object) -> None:
        session.execute(update(SavedRun).where(SavedRun.id == self._run.id).values(**values))
