"""Shares out work that frees the GIL, such as kernels."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache, partial
from typing import Any, Generic, Self, TypeVar

from forewarn.errors import InputError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def default_threads() -> int:
    """FOREWARN_THREADS, or else the number of processors that this process may use."""
    if text := os.environ.get("FOREWARN_THREADS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f'FOREWARN_THREADS is "{text}", but must be a whole number from 1.')
        return int(text)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@lru_cache(maxsize=2)  # a pool that is dropped ends its threads
def _pool(size: int) -> ThreadPoolExecutor:
    """Kept, since starting and ending a thread takes a noticeable part of a short scan."""
    return ThreadPoolExecutor(size, thread_name_prefix="forewarn")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has none of the threads


class _Task(Generic[_Result]):
    """Done once, by the first thread that comes to it."""

    def __init__(self, work: Callable[[], _Result]) -> None:
        self.future: Future[_Result] = Future()
        self._work, self._claimed = work, threading.Lock()

    def run(self) -> None:
        if self._claimed.acquire(blocking=False):
            try:
                self.future.set_result(self._work())
            except BaseException as error:
                self.future.set_exception(error)
                raise


class Team:
    """The caller and `size` - 1 other threads. The caller works when it asks for a result.

    Were it only to wait, there would be a thread more than there are processors as the work
    starts, and two could be left on one for some milliseconds. There is one caller.
    Leaving the context drops what is not yet begun, and waits for the rest.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool = _pool(size - 1) if size > 1 else None
        self._queued: deque[_Task[Any]] = deque()
        self._offers: list[Future[None]] = []  # the same tasks, as the pool has them

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        wait([offer for offer in reversed(self._offers) if not offer.cancel()])

    def start(self, work: Callable[[], _Result]) -> Callable[[], _Result]:
        """Queue `work`. Call what is returned, once, for its result."""
        if not self._pool:
            return work
        task = _Task(work)
        self._queued.append(task)
        self._offers.append(self._pool.submit(task.run))
        return partial(self._result, task)

    def share(self, work: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """The items are done after whatever is already queued."""
        results = [self.start(partial(work, item)) for item in items]
        return [result() for result in results]

    def _result(self, task: _Task[_Result]) -> _Result:
        while self._queued and not task.future.done():
            self._queued.popleft().run()
        return task.future.result()


ALONE = Team(1)
