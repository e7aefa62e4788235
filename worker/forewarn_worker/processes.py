"""Starts a worker for one lane, or the scheduler, in this process."""

import gc
import os
import warnings
from contextlib import suppress
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from redis import RedisError

from forewarn_backend.operations import heartbeats
from forewarn_backend.work import lanes
from forewarn_worker.app import app
from forewarn_worker.cap import cap_memory
from forewarn_worker.memory import reuse_memory

_THREADS_BESIDE_SENDERS = 6
_MOST_PROCESSES_BY_DEFAULT = 4


def run_worker(lane: str, concurrency: int | None = None) -> None:
    # Here, since the scheduler sends tasks by name and starts far sooner without them.
    import forewarn_worker.tasks  # noqa: F401
    from forewarn_backend.notify.delivering import MOST_SENDERS

    def beat(**_: Any) -> None:
        with suppress(RedisError):
            heartbeats.beat(f"{lane} worker")

    signals.heartbeat_sent.connect(beat, weak=False)
    # Celery warns root against pickled tasks, and ours are JSON.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    cores = 2 if lane == lanes.STUDY else max(os.cpu_count() or 1, 2)
    processes = concurrency or min(cores, _MOST_PROCESSES_BY_DEFAULT)
    # Deliveries only wait on the network, so threads serve. Runs get processes.
    threads = MOST_SENDERS + _THREADS_BESIDE_SENDERS
    pool, size = ("threads", threads) if lane == lanes.QUICK else ("prefork", processes)
    if pool == "prefork":
        reuse_memory()
    cap_memory()
    gc.freeze()  # or the collector's visits would make each child copy the pages that it shares
    app.worker_main(
        [
            *("--quiet", "worker", "--queues", lane, "--hostname", f"{lane}-{os.getpid()}@%h"),
            *("--pool", pool, "--concurrency", str(size), "--without-gossip", "--without-mingle"),
        ]
    )


def run_scheduler() -> None:
    app.start(["--quiet", "beat"])
