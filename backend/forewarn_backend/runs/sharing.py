"""Shares a replay's scans among idle workers. Only the worker that has the run rates and tracks.

History is cut into stretches, each with a lock. A helper stores the scans of the first that is
free, and the replay finds them when it gets there. It never waits for a helper: what one has not
finished, because it is slow or dead, the replay scans itself.
"""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session
from sqlalchemy.orm.exc import ObjectDeletedError

from forewarn.alerting.tracking import Tracker
from forewarn.data.scans import Scan
from forewarn.errors import InputError
from forewarn.pipeline.driver import Driver
from forewarn_backend.core.database import Lock
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts.service import earliest_change
from forewarn_backend.monitors import scans, timelines
from forewarn_backend.monitors.tables import SavedMonitor, Timeline
from forewarn_backend.runs.desk import Desk
from forewarn_backend.runs.stores import DatabaseStore
from forewarn_backend.runs.tables import SavedRun
from forewarn_backend.work.attempts import CancelledError, cancelled_if_deleted
from forewarn_backend.work.claims import unclaimed

# Each loads the weeks before it again, so shorter ones would waste more than they shared.
_STRETCH = {"hour": 2 * 168, "day": 42, "week": 52}


def runs_to_help(session: Session) -> list[UUID]:
    """For the tick: those that have stretches left beyond the one in hand."""
    replaying = select(SavedRun).filter_by(finished_at=None, in_history=True, status="running")
    wanted = {}
    for run in session.scalars(replaying.order_by(SavedRun.created_at)):
        timeline, left = _left_to_do(session, run.monitor, run.period)
        if timeline and len(left) > 2 * _STRETCH[run.monitor.dataset.calendar.cadence]:
            wanted[run.monitor_id] = run.id
    return list(wanted.values())


def help_with(run_id: UUID) -> bool:
    """Scan one stretch, if any is free. What goes wrong is left for the replay to report."""
    gone_wrong = CancelledError, ConflictError, InputError, MemoryError, ObjectDeletedError
    with unclaimed() as claim, suppress(*gone_wrong), cancelled_if_deleted(SavedRun.id == run_id):
        if (run := claim.reader.get(SavedRun, run_id)) is None or run.finished_at is not None:
            return False
        desk = Desk(claim, run.monitor_id, run_id)
        timeline, left = _left_to_do(desk.reader, desk.monitor, run.period)
        if timeline is None:
            return False
        desk.working_on = timeline
        desk.check(desk.monitor)
        store = desk.store(desk.monitor.plan, timeline)
        heat_from = desk.heat_from(store, left.stop - 1)
        store.reuse_scans(heat_from)
        # The first is the replay's, even while it is between two locks.
        return _scan_one(desk, store, _stretches(store, left)[1:], heat_from)
    return False


class SharingDriver(Driver):
    """For work on history. When a helper has its next stretch, it scans a later one meanwhile."""

    def __init__(self, desk: Desk, store: DatabaseStore, tracker: Tracker | None = None) -> None:
        super().__init__(store, tracker=tracker)
        self._desk, self._store = desk, store

    def scans(self, periods: range, heat_from: int | None = None) -> Iterator[tuple[Scan, bool]]:
        desk, store = self._desk, self._store
        stretches = _stretches(store, periods)
        for at, stretch in enumerate(stretches):
            lock = _lock(desk, store, stretch)
            while not (is_ours := desk.claim.take(*lock)):
                if not _scan_one(desk, store, stretches[at + 1 :], heat_from):
                    break
            yield from super().scans(stretch, heat_from)
            if is_ours:
                desk.claim.free(*lock)


def _left_to_do(
    session: Session, monitor: SavedMonitor, period: int
) -> tuple[Timeline | None, range]:
    """The draft, or else the live timeline if it is being mended, and its periods still to come."""
    live, draft = monitor.live, timelines.draft_of(session, monitor)
    if draft is not None:
        return draft, range(draft.period + 1, (period if live is None else live.period) + 1)
    if live is not None and live.mend_from is not None:
        return live, range(live.mend_from, live.period + 1)
    return None, range(0)


def _length(store: DatabaseStore) -> int:
    return min(_STRETCH[store.scanner.plan.calendar.cadence], store.periods_at_once)


def _stretches(store: DatabaseStore, periods: range) -> list[range]:
    """Cut at the same periods by every worker, wherever it starts."""
    length, first, stop = _length(store), periods.start, periods.stop
    starts = range(first - first % length, stop, length) if periods else ()
    return [range(max(start, first), min(start + length, stop)) for start in starts]


def _lock(desk: Desk, store: DatabaseStore, stretch: range) -> tuple[Lock, int]:
    name = f"{desk.monitor.id}/{stretch.start // _length(store)}"
    return Lock.STRETCH, zlib.crc32(name.encode()) >> 1


def _scan_one(
    desk: Desk, store: DatabaseStore, stretches: list[range], heat_from: int | None
) -> bool:
    """The first that is free and lacks any scans. False if there is none."""
    for stretch in stretches:
        if desk.claim.take(*(lock := _lock(desk, store, stretch))):
            is_lacking = not scans.are_stored(desk.reader, desk.monitor, store.scanner, stretch)
            is_stored = is_lacking and _scan(desk, store, stretch, heat_from)
            desk.claim.free(*lock)
            if is_lacking:
                return is_stored
    return False


def _scan(desk: Desk, store: DatabaseStore, stretch: range, heat_from: int | None) -> bool:
    """False if its counts are corrected meanwhile: newer scans must not be overwritten."""
    monitor, dataset, scanner = desk.monitor, desk.monitor.dataset, store.scanner
    # Its own baselines first. By then, whoever has the stretch before has stored the earlier ones.
    if scanner.plan.baselines == "forecast":
        store.baselines(scanner.complete_at(stretch[0]), scanner.complete_at(stretch[-1]))
    keys = dict(zip(stretch, scans.keys_of(dataset, scanner.plan, stretch), strict=True))
    driver = Driver(store)
    for chunk in driver.chunks(scan for scan, is_new in driver.scans(stretch, heat_from) if is_new):
        with desk.commit() as session:
            revised = earliest_change(session, dataset, dataset.revision)
            if revised is not None and revised <= chunk[-1].run.period:
                return False
            scans.save(session, monitor, [(keys[scan.run.period], scan) for scan in chunk])
    return True
