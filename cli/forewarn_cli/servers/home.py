"""The folder that holds a service's data, and a record of what is running from it."""

import fcntl
import json
import os
import shutil
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from forewarn.errors import InputError
from forewarn_cli.output import note
from forewarn_cli.servers.supervisor import Child

_RUNTIME_PREFIX = "forewarn-"
_LOCK, _RECORD = "lock", "running.json"


class Home:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.logs = self.path / "logs"
        self.postgres = self.path / "postgres"
        self._record = self.path / _RECORD

    def running(self) -> dict[str, Any]:
        try:
            record: dict[str, Any] = json.loads(self._record.read_text())
        except (OSError, ValueError):
            return {}
        return record

    def remember(self, **facts: Any) -> None:
        draft = self._record.with_suffix(".new")
        draft.write_text(json.dumps(self.running() | facts))
        draft.replace(self._record)

    def remember_child(self, child: Child, pid: int) -> None:
        # On a full disk it goes unrecorded, which is better than ending the service.
        with suppress(psutil.NoSuchProcess, OSError):
            # With its start time, since a process id is given out again.
            entry = [pid, psutil.Process(pid).create_time(), child.stop_signal, child.is_server]
            self.remember(children=self.running().get("children", {}) | {child.name: entry})

    def is_claimed(self) -> bool:
        try:
            with (self.path / _LOCK).open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    @contextmanager
    def claimed(self) -> Iterator[Path]:
        """Be this home's only user. Yields a private folder, short enough for a socket's path."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.logs.mkdir(mode=0o700, exist_ok=True)
            lock = (self.path / _LOCK).open("w")
        except OSError as error:
            raise InputError(f"{self.path} cannot be the home folder: {error.strerror}.") from None
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Forewarn is already running from {self.path}. Stop it, or use another --home."
                ) from None
            self._reclaim()
            runtime = Path(tempfile.mkdtemp(prefix=_RUNTIME_PREFIX, dir="/tmp"))
            self.remember(runtime=str(runtime))
            try:
                yield runtime
            finally:
                self._reclaim()

    def _reclaim(self) -> None:
        record = self.running()
        left = [
            (is_server, process, stop_signal)
            for pid, started, stop_signal, is_server in record.get("children", {}).values()
            if (process := living(pid, started))
        ]
        if any(is_anothers(process) for _, process, _ in left):
            left, record = [], {}
        if left:
            note("Stopping what the last start left running...")
        for is_server, process, stop_signal in sorted(left, key=lambda entry: entry[0]):
            end(process, stop_signal if is_server else signal.SIGKILL)
        if Path(runtime := record.get("runtime", "")).name.startswith(_RUNTIME_PREFIX):
            shutil.rmtree(runtime, ignore_errors=True)
        self._record.unlink(missing_ok=True)


def living(pid: int, started: float) -> psutil.Process | None:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if abs(process.create_time() - started) < 3 and process.status() != psutil.STATUS_ZOMBIE:
            return process
    return None


def is_anothers(process: psutil.Process) -> bool:
    """Whether it is the child of a service that still runs: a copied home names such processes."""
    with suppress(psutil.Error):
        if (parent := process.parent()) and parent.pid != os.getpid():
            files = (Path(file.path) for file in parent.open_files())
            return any(file.name == _LOCK and file.with_name(_RECORD).exists() for file in files)
    return False


def end(process: psutil.Process, first_signal: int, seconds: float = 30) -> None:
    """Signal a process that is not our child, wait for it, and kill what remains of its family."""
    with suppress(psutil.NoSuchProcess):
        family, started = [process, *process.children(recursive=True)], process.create_time()
        process.send_signal(first_signal)
        deadline = time.monotonic() + seconds
        while living(process.pid, started) and time.monotonic() < deadline:
            time.sleep(0.05)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
