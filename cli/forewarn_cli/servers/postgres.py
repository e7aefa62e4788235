"""Embedded Postgres, on a private socket."""

import os
import pwd
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import psycopg

from forewarn.errors import InputError
from forewarn_cli.errors import StartError
from forewarn_cli.servers.home import end, is_anothers, living
from forewarn_cli.servers.programs import POSTGRES_VERSION, as_user, postgres_folder
from forewarn_cli.servers.supervisor import Child

_USER = "forewarn"
# The last two keep the values of a failed statement, which may be secrets, out of the log.
_SETTINGS = (
    "listen_addresses=",
    "shared_buffers=256MB",
    "max_connections=200",
    "jit=off",
    "log_error_verbosity=terse",
    "log_min_error_statement=panic",
)


class EmbeddedPostgres:
    """Postgres refuses to run as root, so for root it runs as `nobody`."""

    def __init__(self, data: Path, runtime: Path) -> None:
        if data.exists():
            _check_version(data)
        self._data, self._sockets = data, runtime / "postgres"
        self._owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self.url = f"postgresql://{_USER}@/postgres?host={self._sockets}"
        self.binaries = postgres_folder(runtime, self._owner)
        if self._owner is not None:
            runtime.chmod(0o711)
        self._make_folder(self._sockets)

    def child(self) -> Child:
        """Sets up the data folder if it is new."""
        if not self._data.exists():
            self._initialise()
        path, options = self._access(self._data)
        settings = (*_SETTINGS, f"unix_socket_directories={self._sockets}")
        command = [str(self.binaries / "postgres"), "-D", path, *(f"--{s}" for s in settings)]
        return Child("postgres", command, True, options, self._clear_lock, signal.SIGINT)

    def answers(self) -> bool:
        try:
            psycopg.connect(self.url, connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True

    def _initialise(self) -> None:
        # Under another name until it is whole, so that an interrupted start leaves no half folder.
        draft = self._data.with_name(f"{self._data.name}.new")
        shutil.rmtree(draft, ignore_errors=True)
        self._make_folder(draft)
        path, options = self._access(draft)
        flags = ("--auth=trust", "--encoding=UTF8", "--locale=C", "--data-checksums")
        command = [str(self.binaries / "initdb"), "-D", path, "-U", _USER, *flags]
        done = subprocess.run(command, capture_output=True, text=True, **options)
        if done.returncode:
            raise StartError(f"Postgres could not set up {self._data}:\n{done.stderr}")
        draft.rename(self._data)

    def _clear_lock(self) -> None:
        """Stop an orphan. Postgres would also take a dead owner's zombie for a live one."""
        lock = self._data / "postmaster.pid"
        lines = lock.read_text().splitlines() if lock.exists() else []
        orphan = living(abs(int(lines[0])), int(lines[2])) if len(lines) > 2 else None
        if orphan and not is_anothers(orphan):
            end(orphan, signal.SIGINT)
        for stale in (lock, *self._sockets.glob("*.lock"), *self._sockets.glob(".*.lock")):
            stale.unlink(missing_ok=True)

    def _make_folder(self, folder: Path) -> None:
        folder.mkdir(mode=0o700)
        if self._owner is not None:
            os.chown(folder, self._owner.pw_uid, self._owner.pw_gid)

    def _access(self, folder: Path) -> tuple[str, dict[str, Any]]:
        """The path by which Postgres reaches `folder`, and how to start it."""
        clean = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
        options: dict[str, Any] = {"env": clean | {"LC_ALL": "C"}, "cwd": "/"}
        if self._owner is None:
            return str(folder), options
        options |= as_user(self._owner)
        if sys.platform == "linux":
            # Through an open handle, so that no folder above it has to be opened to other users.
            handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            return f"/proc/self/fd/{handle}", options | {"pass_fds": (handle,)}
        folder.parent.chmod(0o711)
        if closed := [p for p in folder.parents if not p.stat().st_mode & 0o001]:
            raise StartError(
                f"As root, Postgres runs as nobody, who cannot enter {closed[0]}. "
                "Give a --home elsewhere, or do not run as root."
            )
        return str(folder), options


def _check_version(data: Path) -> None:
    try:
        found = (data / "PG_VERSION").read_text().strip()
    except OSError as error:
        raise InputError(
            f"{data} cannot be read as a Postgres data folder: {error.strerror}. "
            "Run as the user who made it, or use another --home."
        ) from None
    if found != POSTGRES_VERSION:
        home = shlex.quote(str(data.parent))
        raise InputError(
            f"{data} was written by Postgres {found}, and this release embeds Postgres "
            f"{POSTGRES_VERSION}. It has not been changed. To upgrade it:\n"
            f"  1. With the release that wrote it:  forewarn backup backup.zip --home {home}\n"
            f"  2. Move the old data aside:         mv {home}/postgres {home}/postgres-{found}\n"
            f"  3. With this release:               forewarn restore backup.zip --home {home}"
        )
