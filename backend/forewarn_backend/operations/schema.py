"""Brings a database up to this release."""

import importlib
from importlib.resources import files
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import MetaData, text
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.core.database import Lock, Table, transaction, wait_for_lock


def migrate(revision: str = "head") -> None:
    """All or nothing, and safe to run twice at once."""
    with transaction() as session:
        upgrade(session, revision)


def upgrade(session: Session, revision: str = "head") -> None:
    session.execute(text("SET LOCAL lock_timeout = 0"))  # another process may be migrating
    wait_for_lock(session, Lock.MIGRATION)
    config = alembic_config()
    config.attributes["connection"] = session.connection()
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        raise InputError(
            f"The data was written by a later release of Forewarn ({error}). "
            "Upgrade Forewarn; nothing has been changed."
        ) from None


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("forewarn_migrations")).replace("%", "%%"))
    return config


def all_tables() -> MetaData:
    """The schema as the code declares it."""
    for path in Path(__file__).parents[1].glob("*/tables.py"):
        importlib.import_module(f"forewarn_backend.{path.parent.name}.tables")
    return Table.metadata
