"""Connections, transactions, and the few things that need the driver itself."""

import math
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from enum import IntEnum
from functools import cache
from select import POLLIN, poll
from typing import Any, ClassVar, cast

import psycopg
from psycopg import sql
from pydantic_core import from_json
from sqlalchemy import (
    URL,
    BigInteger,
    DateTime,
    Engine,
    Integer,
    MetaData,
    Text,
    create_engine,
    event,
    func,
    literal,
    make_url,
    select,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSON
from sqlalchemy.exc import ArgumentError, InvalidatePoolError
from sqlalchemy.orm import DeclarativeBase, Session
from sqlalchemy.pool import ConnectionPoolEntry

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn_backend.core.settings import settings

_KEEPALIVES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_TRUSTED_SECONDS = 0.5
# No transaction spans a computation, so a longer wait for a lock means that something is stuck.
LOCK_TIMEOUT_SECONDS = 30


class Table(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_name)s_fkey",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        }
    )
    type_annotation_map: ClassVar = {
        int: BigInteger,
        str: Text,
        datetime: DateTime(timezone=True),
        # Not JSONB, which reorders keys and reads 1e30 back as a whole number.
        Json: JSON,
        list[Json]: JSON,
        list[str]: ARRAY(Text),
    }


class Lock(IntEnum):
    """What an advisory lock guards. A lock ends with its connection, so a crash frees it."""

    MIGRATION = 1
    MONITOR = 2  # its new periods
    WEBHOOK = 3
    TICK = 4
    BASELINES = 5
    SIGN_IN = 6
    RETENTION = 7
    JOB_PART = 8
    STABILITY = 9
    HISTORY = 10  # a monitor's past periods
    SOURCE = 11
    STRETCH = 12  # of a monitor's history, while it is scanned
    GROUPS = 15  # and the rights that follow from them
    RENEWAL = 16  # of a user's single sign-on


def session_of(row: Table) -> Session:
    session = Session.object_session(row)
    assert session is not None
    return session


def now() -> datetime:
    return datetime.now(UTC)


def is_disk_full(error: BaseException) -> bool:
    return isinstance(getattr(error, "orig", error), psycopg.errors.DiskFull)


def _parsed(url: str) -> URL:
    try:
        return make_url(url).set(drivername="postgresql+psycopg")
    except (ArgumentError, ValueError):
        raise InputError(
            "FOREWARN_DATABASE_URL is not a URL such as postgresql://user:password@host/forewarn."
        ) from None


def engine() -> Engine:
    # A forked child must not share its parent's connections.
    return _engine_of_process(os.getpid(), settings().required("database_url"))


@cache
def _engine_of_process(pid: int, url: str) -> Engine:
    made = create_engine(
        _parsed(url),
        pool_size=25,
        max_overflow=20,
        pool_use_lifo=True,
        hide_parameters=True,
        json_deserializer=from_json,  # quicker than the standard library's
        connect_args={"connect_timeout": 5, **_KEEPALIVES},
    )
    event.listen(made, "connect", _watch_for_our_death)
    event.listen(made, "connect", _limit_waits)
    event.listen(made, "checkin", _note_last_use)
    event.listen(made, "checkout", _replace_if_dead)
    return made


def reader() -> Engine:
    """For work that only reads. With no transaction, it spares two round trips.

    Nothing is lost: in a transaction, too, each statement sees what was committed before it.
    """
    return _without_transactions(engine())


@cache
def _without_transactions(of: Engine) -> Engine:
    return of.execution_options(isolation_level="AUTOCOMMIT")


def _note_last_use(_: object, entry: ConnectionPoolEntry) -> None:
    entry.info["last_use"] = time.monotonic()


def _replace_if_dead(
    connection: psycopg.Connection[Any], entry: ConnectionPoolEntry, _: object
) -> None:
    """SQLAlchemy's `pool_pre_ping`, but with no round trip for a connection in steady use.

    A server that ends a connection says so or closes the socket, and either can be seen here.
    """
    try:
        idle = time.monotonic() - entry.info.get("last_use", math.inf)
        waiting = poll()
        waiting.register(connection.fileno(), POLLIN)
        if idle > _TRUSTED_SECONDS or waiting.poll(0):
            connection.autocommit = True
            connection.execute("SELECT 1")
            connection.autocommit = False
    except psycopg.OperationalError as error:
        raise InvalidatePoolError from error


def _watch_for_our_death(connection: psycopg.Connection[Any], _: object) -> None:
    """Or Postgres would keep the locks of a worker whose machine has vanished for two hours."""
    connection.autocommit = True
    wanted = {f"tcp_{name}": value for name, value in _KEEPALIVES.items()}
    for name, value in (wanted | {"client_connection_check_interval": 1000}).items():
        with suppress(psycopg.DataError, psycopg.ProgrammingError):  # not every server has it
            connection.execute("SELECT set_config(%s, %s, false)", (name, str(value)))
    connection.autocommit = False


def _limit_waits(connection: psycopg.Connection[Any], _: object) -> None:
    connection.execute(
        "SELECT set_config('lock_timeout', %s, false)", (f"{LOCK_TIMEOUT_SECONDS}s",)
    )
    connection.commit()


@contextmanager
def transaction() -> Iterator[Session]:
    """Commits on leaving, unless there is an error. Services never commit."""
    with Session(engine(), expire_on_commit=False) as session, session.begin():
        yield session


def try_lock(session: Session, what: Lock, id_: int = 0) -> bool:
    """Take a lock until the transaction ends, unless someone else has it."""
    return bool(session.scalar(select(func.pg_try_advisory_xact_lock(*lock_key(what, id_)))))


def wait_for_lock(session: Session, what: Lock, id_: int = 0) -> None:
    session.execute(select(func.pg_advisory_xact_lock(*lock_key(what, id_))))


def lock_key(what: Lock, id_: int) -> tuple[Any, Any]:
    return literal(int(what), Integer), literal(id_, Integer)


def binary_cursor(session: Session) -> psycopg.Cursor[Any]:
    """For large byte strings, which SQLAlchemy would fetch as hexadecimal text."""
    session.flush()
    connection = cast(psycopg.Connection[Any], session.connection().connection.driver_connection)
    return connection.cursor(binary=True)


def copy_rows(session: Session, table: type[Table], rows: Iterable[Sequence[Any]]) -> None:
    """Insert rows with COPY. Each has every column, in the order of the table's class."""
    columns = list(table.__table__.columns)
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY)").format(
        sql.Identifier(table.__tablename__),
        sql.SQL(", ").join(sql.Identifier(column.name) for column in columns),
    )
    dialect = session.get_bind().dialect
    types = [column.type.compile(dialect).lower() for column in columns]
    with binary_cursor(session) as cursor, cursor.copy(statement) as copy:
        copy.set_types(types)
        for row in rows:
            copy.write_row(row)
