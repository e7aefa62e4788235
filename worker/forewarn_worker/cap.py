"""Caps each worker process's memory, so that one run fails and the machine does not."""

import resource
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from forewarn_backend.core.settings import settings

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def cap_memory() -> None:
    """Past it, asking for more raises MemoryError. Each process that this one forks has its own."""
    if sys.platform != "linux":  # others do not count a large array against this limit
        return
    chosen = settings().worker_memory_gb
    usual = max(_machine_bytes() / 2, settings().limits.most_memory_gb * 1e9)
    # What libraries have set aside and never touched counts against the limit, but takes no memory.
    now = psutil.Process().memory_info()
    cap = int(chosen * 1e9 if chosen else usual) + max(now.data - now.rss, 0)
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if soft == resource.RLIM_INFINITY or cap < soft:
        resource.setrlimit(resource.RLIMIT_DATA, (cap, hard))


def _machine_bytes() -> int:
    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes)
