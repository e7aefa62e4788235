"""A whole database in one file, which any version of Postgres can take back.

The file is a ZIP archive: a manifest that names the schema's revision and each table's columns,
and each table as COPY writes it. Restoring builds that revision, fills it, and then upgrades it.
"""

import json
import zlib
from typing import IO, Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from alembic.migration import MigrationContext
from psycopg import DataError, IntegrityError, sql
from sqlalchemy import MetaData, Table, func, select, text
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.core.database import binary_cursor, now, transaction
from forewarn_backend.operations.schema import all_tables, upgrade

_MANIFEST = "forewarn-backup.json"
_FORMAT = 1
_REVISION_TABLE = "alembic_version"
_FORMER_TABLES = ("monitor_progress",)  # which a database of an earlier release still has
# The rows that a service has once it has been started and signed in to, and never used.
_ROWS_WHEN_UNUSED = {"datasets": 0, "webhooks": 0, "users": 1, "api_keys": 1}
_CHUNK_BYTES = 2**20
_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    json.JSONDecodeError,
    DataError,
    IntegrityError,
)


def write(file: IO[bytes]) -> None:
    """The database as it stood at one instant. The service can keep running."""
    with transaction() as session, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        session.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"))
        revision = MigrationContext.configure(session.connection()).get_current_revision()
        if revision is None:
            raise InputError("Forewarn has stored nothing in this database.")
        columns = {table.name: table.columns.keys() for table in _tables(session)}
        manifest = {"format": _FORMAT, "revision": revision, "at": now().isoformat()}
        archive.writestr(_MANIFEST, json.dumps(manifest | {"tables": columns}, indent=1))
        for name, names in columns.items():
            with (
                archive.open(name, "w", force_zip64=True) as entry,
                binary_cursor(session) as cursor,
                cursor.copy(_copy(name, names, "TO STDOUT")) as rows,
            ):
                for chunk in rows:
                    entry.write(chunk)


def restore(file: IO[bytes], *, replace: bool = False) -> str:
    """All or nothing. Returns when the backup was made."""
    try:
        with ZipFile(file) as archive, transaction() as session:
            manifest = _manifest(archive)
            _clear(session, replace)
            upgrade(session, manifest["revision"])
            for table in _tables(session):
                if table.name in manifest["tables"]:
                    _fill(session, table, manifest["tables"][table.name], archive)
            upgrade(session)
            session.execute(text("ANALYZE"))
            return str(manifest["at"])
    except _DAMAGE:
        raise InputError(
            "That file is not a Forewarn backup, or is damaged. Nothing has been changed."
        ) from None


def _manifest(archive: ZipFile) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(archive.read(_MANIFEST))
    if manifest["format"] != _FORMAT:
        raise InputError("That backup was written by a later release. Upgrade Forewarn first.")
    return manifest


def _tables(session: Session) -> list[Table]:
    """As the database has them, each after those that it refers to."""
    found = MetaData()
    found.reflect(session.connection())
    return [table for table in found.sorted_tables if table.name != _REVISION_TABLE]


def _clear(session: Session, replace: bool) -> None:
    for table in _tables(session):
        if table.name in _ROWS_WHEN_UNUSED and not replace:
            rows = session.scalars(select(func.count()).select_from(table)).one()
            if rows > _ROWS_WHEN_UNUSED[table.name]:
                raise InputError(
                    f"The database already has {table.name.replace('api_', 'API ')}. Restore to "
                    "an empty one, or add --replace to delete all that it holds."
                )
    ours = [*all_tables().tables, *_FORMER_TABLES, _REVISION_TABLE]
    names = sql.SQL(", ").join(map(sql.Identifier, ours))
    with binary_cursor(session) as cursor:
        cursor.execute(sql.SQL("DROP TABLE IF EXISTS {} CASCADE").format(names))


def _fill(session: Session, table: Table, columns: list[str], archive: ZipFile) -> None:
    with (
        archive.open(table.name) as entry,
        binary_cursor(session) as cursor,
        cursor.copy(_copy(table.name, columns, "FROM STDIN")) as rows,
    ):
        while chunk := entry.read(_CHUNK_BYTES):
            rows.write(chunk)
    if (serial := table.autoincrement_column) is not None:
        sequence = func.pg_get_serial_sequence(table.name, serial.name)
        session.execute(select(func.setval(sequence, func.max(serial))))


def _copy(table: str, columns: list[str], direction: str) -> sql.Composed:
    return sql.SQL("COPY {} ({}) {} (FORMAT BINARY)").format(
        sql.Identifier(table), sql.SQL(", ").join(map(sql.Identifier, columns)), sql.SQL(direction)
    )
