"""Runs the parts of the service one by one, and measures what they use."""

import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import httpx
import psutil


@contextmanager
def running(command, env):
    arguments = [sys.executable, "-m", "forewarn_cli", *command.split()]
    with subprocess.Popen(
        arguments, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def cpu_so_far(parent=None):
    """Of the servers and the service, or else of one worker's processes."""
    total = 0
    for process in (parent or psutil.Process()).children(recursive=True):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def is_up(port):
    with suppress(httpx.TransportError):
        return httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False).is_success


@contextmanager
def peak_memory():
    """Of the servers and the service, with shared pages counted once where the system can tell."""
    peak, finished = [0.0], threading.Event()

    def watch():
        while not finished.wait(2):
            total = 0
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    memory = process.memory_full_info()
                    total += getattr(memory, "pss", memory.rss)
            peak[0] = max(peak[0], total / 1e9)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        finished.set()
