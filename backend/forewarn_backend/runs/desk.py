"""What a worker has in hand while it works on a monitor."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from sqlalchemy import update
from sqlalchemy.orm import Session

from forewarn.monitor.plan import Plan
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.datasets import service as datasets
from forewarn_backend.monitors import frames, timelines
from forewarn_backend.monitors.tables import SavedMonitor, Timeline
from forewarn_backend.runs.stores import DatabaseStore
from forewarn_backend.runs.tables import OVERTAKEN, SavedRun
from forewarn_backend.work.attempts import CancelledError
from forewarn_backend.work.claims import Claim

_HEAT_VALUES_REPLAYED = 5_000_000
FEWEST_HEATMAPS_REPLAYED = 500


class Desk:
    """The monitor as it was when last read, and commits that stop once they are not wanted."""

    def __init__(self, claim: Claim, monitor_id: int, run_id: UUID) -> None:
        self.claim, self._monitor_id, self._run_id = claim, monitor_id, run_id
        self.reader = claim.reader
        # Work on this timeline's past is overtaken if the monitor no longer fits it.
        self.working_on: Timeline | None = None
        self.read_again()

    def read_again(self) -> None:
        self.reader.expunge_all()
        if (monitor := self.reader.get(SavedMonitor, self._monitor_id)) is None:
            raise CancelledError
        self.monitor = monitor

    @contextmanager
    def commit(self) -> Iterator[Session]:
        """A short transaction, in which the monitor can be neither changed nor deleted."""
        with self.claim.transaction() as session:
            if not datasets.hold(session, self.monitor.dataset_id):
                raise CancelledError
            present = timelines.hold(session, self._monitor_id)
            self.check(present)
            yield session

    def check(self, monitor: SavedMonitor) -> None:
        if self.working_on is not None and not self.working_on.fits(monitor):
            raise ConflictError(OVERTAKEN)

    def held(self, session: Session) -> SavedMonitor:
        """The monitor as it now is, within a commit."""
        return session.get_one(SavedMonitor, self._monitor_id)

    def report(self, session: Session, share_done: float, *, is_saved: bool) -> None:
        """A run whose progress is saved has its attempts back, however often its worker restarts.

        One that would begin again must not, or it could crash at the same place for ever.
        """
        ours = update(SavedRun).where(SavedRun.id == self._run_id)
        attempts = 1 if is_saved else SavedRun.attempts
        session.execute(ours.values(share_done=min(share_done, 0.99), attempts=attempts))

    def store(self, plan: Plan, timeline: Timeline | None = None) -> DatabaseStore:
        store = DatabaseStore(self.reader, self.commit, self.monitor, plan)
        if timeline is not None:
            store.resume(timeline)
        return store

    def heat_from(self, store: DatabaseStore, last: int) -> int:
        """The first period that gets a heatmap, when those up to `last` are run."""
        affordable = _HEAT_VALUES_REPLAYED // len(store.scanner.detector.layer.shapes)
        first = last - max(affordable, FEWEST_HEATMAPS_REPLAYED)
        kept = frames.first_kept(self.monitor.dataset, now())
        return first if kept is None else min(max(first, kept), last)
