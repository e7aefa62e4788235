"""The best scores of data sets drawn with no cluster in them."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from forewarn.arrays import Floats
from forewarn.errors import TooLargeError
from forewarn.scan.search import Search
from forewarn.significance import lanes
from forewarn.significance.nulls import nulls_of
from forewarn.significance.vectors import LANES

MOST_BYTES = 4 * 2**30  # for the replicates of all threads together
_SMALLEST_JOB_FOR_THREADS = 20_000  # regions times windows
_CACHE_LINE = 64
_FLOOR_SHARE = 0.9
_LARGEST_MEAN_IN_A_BYTE = 50  # a count over 255 then has a chance under 1e-80


class Replicates:
    """Replicates come in blocks, each seeded by its number, so threads cannot change them."""

    def __init__(self, search: Search, seed: Sequence[int]) -> None:
        comparison, regions, periods = search.comparison, search.regions, search.periods
        self._regions = regions.only(search.allowed)
        # By end, then by length, since the scan adds each window to the one before.
        self._windows = search.windows[np.lexsort(search.windows.T[::-1])]
        self._fewest = search.fewest
        # [length, unit, stream], from a length of zero
        self._baselines = np.zeros((periods + 1, regions.units, len(comparison.counts.streams)))
        self._baselines[1:] = np.moveaxis(search.baselines, 2, 0)
        self._totals, self._seed = comparison.totals_or_zeros, seed
        self._largest = self._largest_baselines()
        self._dtype = _narrowest(self._largest.max()) if comparison.weights is None else np.float64
        self._plane = (regions.units + 1) * len(self._totals)
        self._cells = self._plane * periods
        needed = self._cells * LANES * np.dtype(self._dtype).itemsize
        if needed > MOST_BYTES:
            raise TooLargeError(
                f"Monte Carlo would need {needed / 2**30:.0f} GB, and the most is "
                f"{MOST_BYTES // 2**30}. Scan fewer periods or locations."
            )
        small = len(self._regions.unit) * len(self._windows) < _SMALLEST_JOB_FOR_THREADS
        self.most_threads = 1 if small else MOST_BYTES // needed
        self._nulls = nulls_of(comparison, regions, periods)
        # Narrow counts leave threads less to contend for in the cache that they share.
        sparse = sum(null.largest_mean for null in self._nulls) <= _LARGEST_MEAN_IN_A_BYTE
        self._cell_dtype = np.uint8 if sparse else self._dtype
        self._steps = lanes.Steps.of(self._regions)
        self._rows = int(self._steps.rows.max(initial=0)) + 1
        self._lowest: float | None = None
        self._scratch = threading.local()

    def blocks(self, replicates: int) -> list[Callable[[], Floats]]:
        """Work for any thread. The results, in order, are the best scores of so many data sets."""

        def best(block: int) -> Floats:
            return self._best(block)[: replicates - block * LANES]

        return [partial(best, block) for block in range(-(-replicates // LANES))]

    def counts(self, block: int) -> lanes.Counts:
        """A block's counts as [cell, lane], until this thread asks for another."""
        if hasattr(self._scratch, "counts"):
            self._scratch.counts.fill(0)
        else:
            self._scratch.counts = _zeros(self._cells, self._cell_dtype).reshape(-1, LANES)
        rng = np.random.default_rng([*self._seed, block])
        for null in self._nulls:
            null.draw(self._scratch.counts, rng)
        return self._scratch.counts

    def _best(self, block: int) -> Floats:
        counts = self.counts(block).reshape(-1, self._plane * LANES)
        # Few replicates score much less than all before them, so lower scores need not be worked
        # out. If one does, the block is scanned again: the guess never changes the result.
        floor = _FLOOR_SHARE * (self._lowest or 0.0)
        best = self._scanned(counts, floor)
        if 0 < floor >= best.min():
            best = self._scanned(counts, 0.0)
        self._lowest = float(best.min() if self._lowest is None else min(best.min(), self._lowest))
        return best

    def _scanned(self, counts: lanes.Counts, floor: float) -> Floats:
        # The totals go as a tuple, so that the loops over streams are unrolled when compiled.
        return lanes.best_scores(
            counts, _zeros(self._plane, self._dtype),
            _zeros(self._rows * len(self._totals), self._dtype),
            self._baselines.reshape(len(self._baselines), -1), tuple(self._totals.tolist()),
            self._largest, self._windows, self._steps, self._fewest, floor,
        )  # fmt: skip

    def _largest_baselines(self) -> Floats:
        """[stream]: a little over the largest baseline of any region."""
        by_stream = self._baselines[-1].T
        largest = np.array([self._regions.unit_sums(b).max(initial=0) for b in by_stream])
        largest *= 1 + 1e-9
        return np.where(self._totals > 0, np.minimum(largest, self._totals), largest)


def _zeros(cells: int, dtype: type[np.number]) -> lanes.Counts:
    """Aligned, because a vector that straddles two cache lines takes twice as long."""
    size = cells * LANES * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype)


def _narrowest(baseline: float) -> type[np.number]:
    """A type that holds any count drawn around `baseline`, but for a chance under 1e-80."""
    highest = baseline + 20 * baseline**0.5 + 400
    return np.int16 if highest < 2**15 else np.int32 if highest < 2**31 else np.float64
