"""Shares out work that frees the GIL, such as kernels."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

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


class Team:
    """`size` threads. A team of one is the caller, and works only when asked for a result.

    Leaving the context drops what is not yet begun.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool = ThreadPoolExecutor(size) if size > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def start(self, work: Callable[[], _Result]) -> Callable[[], _Result]:
        """Queue `work`. Call what is returned, once, for its result."""
        return self._pool.submit(work).result if self._pool else work

    def share(self, work: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """For one of the team to call: it does the items that no idle thread takes first."""
        if not self._pool:
            return [work(item) for item in items]
        queued = [(item, self._pool.submit(work, item)) for item in items]
        own = {future: work(item) for item, future in queued if future.cancel()}
        return [own[future] if future in own else future.result() for _, future in queued]


ALONE = Team(1)
