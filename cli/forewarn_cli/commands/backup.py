"""Backing up, and restoring."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated

import typer

from forewarn.errors import InputError
from forewarn_cli.commands import SERVICE
from forewarn_cli.commands.serve import DEFAULT_HOME, HomeFolder
from forewarn_cli.output import note

_STANDARD_STREAM = Path("-")


def register(app: typer.Typer) -> None:
    for command in (backup, restore):
        app.command(rich_help_panel=SERVICE)(command)


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write, or - for standard output.")],
    home: HomeFolder = DEFAULT_HOME,
) -> None:
    """Save everything to one file, whether or not the service is running."""
    from forewarn_backend.operations import backups
    from forewarn_cli.servers.stack import database_of
    from forewarn_cli.setup import explained

    with _written(file) as output, database_of(home, to_read=True), explained():
        backups.write(output)
    note("Backed up. The file holds your data and your webhooks' secrets: keep it private.")


def restore(
    file: Annotated[Path, typer.Argument(help="A backup, or - for standard input.")],
    home: HomeFolder = DEFAULT_HOME,
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete whatever the database holds.")
    ] = False,
) -> None:
    """Load a backup into a stopped service, on the embedded Postgres or your own."""
    from forewarn_backend.operations import backups
    from forewarn_cli.servers.stack import database_of
    from forewarn_cli.setup import explained

    with _opened(file) as source, database_of(home, to_read=False), explained():
        made_at = backups.restore(source, replace=replace)
    note(f"Restored the backup of {made_at[:19].replace('T', ' ')} UTC.")


@contextmanager
def _written(file: Path) -> Iterator[IO[bytes]]:
    """Private, and under another name until whole, so that a failure spares an earlier backup."""
    if file == _STANDARD_STREAM:
        yield sys.stdout.buffer
        return
    try:
        if file.exists() and not file.is_file():
            raise InputError(f"{file} is not a file. Give a name such as forewarn-backup.zip.")
        with tempfile.TemporaryDirectory(dir=file.parent, prefix=".forewarn-") as folder:
            draft = Path(folder) / file.name
            draft.touch(0o600)
            with draft.open("wb") as output:
                yield output
                output.flush()
                os.fsync(output)
            draft.replace(file)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}.") from None


@contextmanager
def _opened(file: Path) -> Iterator[IO[bytes]]:
    if file == _STANDARD_STREAM:
        with tempfile.TemporaryFile() as copy:  # an archive is read from its end
            shutil.copyfileobj(sys.stdin.buffer, copy)
            yield copy
        return
    try:
        source = file.open("rb")
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    with source:
        yield source
