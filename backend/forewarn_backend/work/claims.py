"""A worker's sole right to some work, for as long as its connection lasts."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from forewarn_backend.core.database import Lock, engine, lock_key, reader

# The tick holds a claim for an instant when it looks for lost work, so a worker tries for a while.
_TRIES, _SECONDS_BETWEEN_TRIES = 40, 0.05


class Claim:
    """Read with `reader` while computing, and write in short transactions."""

    def __init__(self, connection: Connection, reading: Session) -> None:
        self._connection = connection
        self.reader = reading  # has no transaction, so it holds no lock. It must not write

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        """On the claim's own connection, so that a worker that has lost it cannot commit."""
        with Session(self._connection, expire_on_commit=False) as session, session.begin():
            yield session

    def take(self, what: Lock, id_: int) -> bool:
        """Add a lock, unless another worker has it. It lasts no longer than the claim."""
        with self._connection.begin():
            taken = select(func.pg_try_advisory_lock(*lock_key(what, id_)))
            return bool(self._connection.scalar(taken))

    def free(self, what: Lock, id_: int) -> None:
        with self._connection.begin():
            self._connection.execute(select(func.pg_advisory_unlock(*lock_key(what, id_))))


@contextmanager
def claimed(what: Lock, id_: int) -> Iterator[Claim | None]:
    """None if another worker has it."""
    with unclaimed() as claim:
        for _ in range(_TRIES):
            if claim.take(what, id_):
                yield claim
                return
            time.sleep(_SECONDS_BETWEEN_TRIES)
        yield None


@contextmanager
def unclaimed() -> Iterator[Claim]:
    """One that has yet to take a lock."""
    with engine().connect() as connection, Session(reader(), autoflush=False) as reading:
        try:
            yield Claim(connection, reading)
        finally:
            try:
                connection.execute(select(func.pg_advisory_unlock_all()))
                connection.commit()
            except SQLAlchemyError:
                connection.invalidate()  # closing it frees the locks
