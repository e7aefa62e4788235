"""Keeps child processes alive, and takes them all down at the end."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from forewarn_cli.errors import StartError
from forewarn_cli.output import note

_POLL_SECONDS = 0.1
_RESTART_AFTER_SECONDS = 2
_MOST_LOG_BYTES = 20_000_000
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass(eq=False)
class Child:
    name: str
    command: Sequence[str]
    is_server: bool = False  # stopped last, and given time to write its data
    options: dict[str, Any] = field(default_factory=dict)  # for Popen
    before_start: Callable[[], None] = lambda: None
    stop_signal: signal.Signals = signal.SIGTERM

    @classmethod
    def of_ours(cls, name: str, *arguments: str) -> "Child":
        return cls(name, [sys.executable, "-P", "-m", "forewarn_cli", *arguments])


class Supervisor:
    """A context manager. Inside it, Ctrl-C, SIGTERM and SIGHUP all raise KeyboardInterrupt."""

    def __init__(
        self, logs: Path | None = None, on_start: Callable[[Child, int], None] = lambda *_: None
    ) -> None:
        self._logs, self._on_start = logs, on_start
        self._processes: dict[Child, subprocess.Popen[Any]] = {}
        self._started_at: dict[Child, float] = {}

    def __enter__(self) -> "Supervisor":
        self._handlers = {s: signal.signal(s, signal.default_int_handler) for s in _STOP_SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        # A second Ctrl-C must not cut the clean-up short.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        self._stop([child for child in self._processes if not child.is_server], seconds=4)
        self._stop([child for child in self._processes if child.is_server], seconds=60)
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def start(self, child: Child) -> None:
        child.before_start()
        with _interrupt_held_back(), ExitStack() as stack:
            log = stack.enter_context(self._log_of(child).open("ab")) if self._logs else None
            # In its own session, so that a terminal's Ctrl-C reaches us alone and we stop in order.
            process = subprocess.Popen(
                child.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **child.options,
            )
            self._processes[child], self._started_at[child] = process, time.monotonic()
            self._on_start(child, process.pid)

    def wait_until(self, ready: Callable[[], bool], what: str, seconds: float = 120) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            for child, process in self._processes.items():
                if process.poll() is not None:
                    raise StartError(f"{child.name} stopped at once.{self._log_tail(child)}")
            if time.monotonic() > deadline:
                raise StartError(f"Gave up waiting for {what} after {seconds:.0f} s.")
            time.sleep(_POLL_SECONDS)

    def watch(self) -> None:
        """Restart whatever dies, until interrupted."""
        while True:
            time.sleep(5 * _POLL_SECONDS)
            for child, process in list(self._processes.items()):
                rested = time.monotonic() - self._started_at[child] > _RESTART_AFTER_SECONDS
                if process.poll() is not None and rested:
                    with suppress(OSError):  # our own output may be on a full disk
                        note(f"{child.name} stopped with code {process.returncode}; restarting it.")
                    _kill_group(process)
                    self.start(child)
                if self._logs:
                    _rotate(self._log_of(child))

    def _stop(self, children: list[Child], seconds: float) -> None:
        for child in children:
            self._processes[child].send_signal(child.stop_signal)
        deadline = time.monotonic() + seconds
        for child in children:
            process = self._processes[child]
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
            _kill_group(process)
            process.wait()

    def _log_of(self, child: Child) -> Path:
        return (self._logs or Path()) / f"{child.name.replace(' ', '-')}.log"

    def _log_tail(self, child: Child) -> str:
        if self._logs is None:
            return ""
        lines = self._log_of(child).read_text(errors="replace").splitlines()[-12:]
        return f" The end of {self._log_of(child)}:\n" + "\n".join(lines)


def _rotate(log: Path) -> None:
    """Copied and emptied, since the child holds it open. One earlier file is kept."""
    with suppress(OSError):
        if log.stat().st_size > _MOST_LOG_BYTES:
            shutil.copyfile(log, log.with_suffix(".log.1"))
            os.truncate(log, 0)


def _kill_group(process: subprocess.Popen[Any]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def _interrupt_held_back() -> Iterator[None]:
    """An interrupt between starting a child and noting it would leave the child behind."""
    caught: list[int] = []
    handlers = {s: signal.signal(s, lambda number, _: caught.append(number)) for s in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        raise KeyboardInterrupt
