"""The best scores of data sets drawn with no cluster in them."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from forewarn.arrays import Floats
from forewarn.errors import TooLargeError
from forewarn.scan.monte_carlo.block_kernels import Counts
from forewarn.scan.monte_carlo.block_scan import BlockScan, aligned
from forewarn.scan.monte_carlo.nulls import nulls_of
from forewarn.scan.monte_carlo.vectors import ELEMENTS
from forewarn.scan.search import Search

MOST_BYTES = 4 * 2**30  # for the replicates of all threads together
_SMALLEST_JOB_FOR_THREADS = 20_000  # regions times windows
_LARGEST_MEAN_IN_A_BYTE = 50  # a count over 255 then has a chance under 1e-80


class Replicates:
    """Replicates come in blocks, each seeded by its number, so threads cannot change them."""

    def __init__(self, search: Search, seed: Sequence[int]) -> None:
        comparison, regions, periods = search.comparison, search.regions, search.periods
        self._search, self._seed = search, seed
        self._cells = periods * (regions.units + 1) * len(comparison.counts.streams)
        self._blocks_that_fit(np.uint8)  # before the nulls, which take memory of their own
        self._nulls = nulls_of(comparison, regions, periods)
        self._scan: BlockScan | None = None
        self._making_scan = threading.Lock()
        # Narrow counts leave threads less to contend for in the cache that they share.
        sparse = sum(null.largest_mean for null in self._nulls) <= _LARGEST_MEAN_IN_A_BYTE
        self._dtype = np.uint8 if sparse else self._block_scan().dtype
        small = len(regions.unit) * len(search.windows) < _SMALLEST_JOB_FOR_THREADS
        fit = self._blocks_that_fit(self._dtype)
        self.most_threads = 1 if small else fit

    def blocks(self, replicates: int, threads: int) -> list[Callable[[], Floats]]:
        """Work for so many threads. The results, in order, are the replicates' best scores."""
        count = -(-replicates // ELEMENTS)
        free = list(self.rooms(min(threads, count)))

        def best(block: int) -> Floats:
            room = free.pop()
            try:
                counts = self.drawn(block, room)
                return self._block_scan().best(counts)[: replicates - block * ELEMENTS]
            finally:
                free.append(room)

        return [partial(best, block) for block in range(count)]

    def rooms(self, count: int) -> Counts:
        """Space for `count` blocks, as [block, cell, element].

        In one piece, since glibc keeps freed memory up to twice its largest piece. Otherwise each
        scan has to get its pages from the system again, and threads queue for them.
        """
        return aligned(count * self._cells, self._dtype).reshape(count, self._cells, ELEMENTS)

    def drawn(self, block: int, room: Counts) -> Counts:
        """`room`, filled with a block's counts."""
        room.fill(0)
        rng = np.random.default_rng([*self._seed, block])
        for null in self._nulls:
            null.draw(room, rng)
        return room

    def _block_scan(self) -> BlockScan:
        """If it can be, this is left to the first thread to draw a block, while others draw."""
        with self._making_scan:
            self._scan = self._scan or BlockScan(self._search)
            return self._scan

    def _blocks_that_fit(self, dtype: type[np.number]) -> int:
        needed = self._cells * ELEMENTS * np.dtype(dtype).itemsize
        if needed > MOST_BYTES:
            raise TooLargeError(
                f"Monte Carlo would need at least {needed / 2**30:.1f} GB, and the most is "
                f"{MOST_BYTES // 2**30}. Scan fewer periods or locations."
            )
        return MOST_BYTES // needed
