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


@contextmanager
def claimed(what: Lock, id_: int) -> Iterator[Claim | None]:
    """None if another worker has it."""
    with engine().connect() as connection, Session(reader(), autoflush=False) as reading:
        if not _take(connection, what, id_):
            yield None
            return
        try:
            yield Claim(connection, reading)
        finally:
            try:
                connection.execute(select(func.pg_advisory_unlock(*lock_key(what, id_))))
                connection.commit()
            except SQLAlchemyError:
                connection.invalidate()  # closing it frees the lock


def _take(connection: Connection, what: Lock, id_: int) -> bool:
    for _ in range(_TRIES):
        with connection.begin():
            if connection.scalar(select(func.pg_try_advisory_lock(*lock_key(what, id_)))):
                return True
        time.sleep(_SECONDS_BETWEEN_TRIES)
    return False
