"""How a run, or a part of a job, is woken, tried, cancelled and given up."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Protocol

import structlog
from sqlalchemy import ColumnElement, Double, exists, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from forewarn.errors import InputError
from forewarn_backend.core.database import Lock, is_disk_full, now, transaction, try_lock
from forewarn_backend.core.errors import RefusalError
from forewarn_backend.work.claims import Claim, claimed

LEASE = timedelta(seconds=15)  # after which the tick wakes a worker for it again
MOST_ATTEMPTS = 3
OUT_OF_MEMORY = (
    "It needed more memory than a worker may use. Lower its settings, or have an administrator "
    "raise FOREWARN_WORKER_MEMORY_GB."
)
_RETRY = timedelta(seconds=5)  # while its worker lives, the claim keeps it from being woken
_log = structlog.get_logger()


class CancelledError(Exception):
    """Nobody wants the work any more. Raised where it would next have committed."""


class Attempted:
    """The columns of a row of work."""

    attempts: Mapped[int] = mapped_column(default=0)
    # Its lease: the tick wakes a worker for it again at this time, unless one is at work on it.
    wake_at: Mapped[datetime] = mapped_column(default=now)
    share_done: Mapped[float] = mapped_column(Double, default=0)
    error: Mapped[str | None]  # of the last attempt

    def should_wake(self, session: Session, lock: tuple[Lock, int], at: datetime) -> bool:
        """For the tick. If so, it has a new lease."""
        if is_free := self.wake_at <= at and try_lock(session, *lock):
            self.wake_at = at + LEASE
        return is_free


class Task(Protocol):
    lock: tuple[Lock, int]
    subject: ColumnElement[bool]  # finds the row that it is work on
    names: dict[str, object]  # for the log

    def start(self, session: Session) -> Attempted | None:
        """Lock its row and mark it as running. None if it has finished or gone."""

    def perform(self, claim: Claim) -> None: ...

    def fail(self, session: Session, cause: str) -> None: ...

    def put_back(self, session: Session, cause: str) -> None:
        """It stays unfinished, so the tick wakes it again when its lease is up."""


def attempt(task: Task) -> None:
    """Safe to call twice, or from two workers. A crash loses only what was not committed."""
    with claimed(*task.lock) as claim:
        try:
            if claim is not None and _counted(task, claim):
                with cancelled_if_deleted(task.subject):
                    task.perform(claim)
        except CancelledError:
            _log.info("work stopped", **task.names)
        except (InputError, RefusalError) as error:
            with transaction() as session:
                task.fail(session, str(error))
            _log.warning("work refused", cause=str(error), **task.names)
        except MemoryError as error:
            traceback.clear_frames(error.__traceback__)  # or their arrays would leave no room
            with transaction() as session:
                task.fail(session, OUT_OF_MEMORY)
            _log.warning("work ran out of memory", **task.names)
        except Exception as error:
            _log.exception("work crashed", **task.names)
            with transaction() as session:
                if is_disk_full(error) and (row := task.start(session)):
                    row.attempts = 0  # no fault of its own, so it is not given up
                    session.flush()
                task.put_back(session, crash_cause(error))


@contextmanager
def cancelled_if_deleted(subject: ColumnElement[bool]) -> Iterator[None]:
    """Work reads without a lock, so a delete between two queries can break it in any way."""
    try:
        yield
    except (CancelledError, MemoryError):
        raise
    except Exception as error:
        with transaction() as session:
            is_there = session.scalar(select(exists().where(subject)))
        if is_there:
            raise
        raise CancelledError from error


def crash_cause(error: Exception) -> str:
    """Without the error's own words, which may hold a secret or a count."""
    return f"{type(error).__name__}; see the worker's log"


def _counted(task: Task, claim: Claim) -> bool:
    """In a transaction of its own, so that the count outlives a crash."""
    with claim.transaction() as session:
        if (row := task.start(session)) is None:
            return False
        if row.attempts >= MOST_ATTEMPTS:
            cause = row.error or "its worker died, perhaps for lack of memory"
            task.fail(session, f"Given up after {row.attempts} attempts: {cause}.")
            return False
        row.attempts, row.wake_at = row.attempts + 1, now() + _RETRY
        return True
