"""What is worked out once for all blocks of replicates, so that `block_kernels` can scan them."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.scan.monte_carlo import block_kernels
from forewarn.scan.monte_carlo.vectors import ELEMENTS
from forewarn.scan.regions.tree import Regions
from forewarn.scan.search import Search

_CACHE_LINE = 64
_FLOOR_SHARE = 0.9
_WEAKEST_ELEMENT_LAGS = 3.5


class BlockScan:
    """Any number of threads may use one at once."""

    def __init__(self, search: Search) -> None:
        comparison, regions = search.comparison, search.regions
        # By end, then by length, since the scan adds each window to the one before.
        self._windows = search.windows[np.lexsort(search.windows.T[::-1])]
        self._rules, self._totals = search.rules, comparison.totals_in(self._windows)
        # As a tuple, so that the loops over streams are unrolled when compiled.
        self._odds = tuple(comparison.odds.tolist())
        # [length, unit, stream], from a length of zero
        self._baselines = np.zeros((search.periods + 1, regions.units, len(self._odds)))
        self._baselines[1:] = np.moveaxis(search.sums[1], 2, 0)
        self._shapes: list[tuple[block_kernels.Steps, float]] = []  # each with its penalty
        self._largest, trees = np.zeros(len(self._odds)), 0
        for nodes, penalty in regions.by_penalty():
            part = regions.part(nodes).only(search.allowed[nodes])
            self._shapes.append((block_kernels.Steps.of(part), penalty))
            self._largest = np.maximum(self._largest, self._largest_baselines(part))
            trees += len(part.tree_edges) - 1
        self.dtype = _narrowest(self._largest.max() if comparison.weights is None else np.inf)
        self._rows = max(int(steps.rows.max(initial=0)) for steps, _ in self._shapes) + 1
        self._first_floor = self._guessed_floor(min(trees, int(regions.occupied.sum())))
        self._lowest: float | None = None

    def best(self, counts: block_kernels.Counts) -> Floats:
        """Each element's best score, from counts as [cell, element]."""
        # Few replicates score much less than all before them, so lower scores need not be worked
        # out. If one does, the block is scanned again: the guess never changes the result.
        floor = self._first_floor if self._lowest is None else _FLOOR_SHARE * self._lowest
        best = self._scanned(counts, floor)
        if 0 < floor >= best.min():
            best = self._scanned(counts, 0.0)
        self._lowest = float(best.min() if self._lowest is None else min(best.min(), self._lowest))
        return best

    def _scanned(self, counts: block_kernels.Counts, floor: float) -> Floats:
        counts = counts.reshape(len(self._baselines) - 1, -1)
        plane = aligned(counts.shape[1] // ELEMENTS, self.dtype)
        sums = aligned(self._rows * len(self._odds), self.dtype)
        sums.fill(0)
        baselines = self._baselines.reshape(len(self._baselines), -1)
        best = np.full(ELEMENTS, floor)
        for steps, penalty in self._shapes:
            to_beat = best / penalty
            scores = block_kernels.best_scores(
                counts, plane, sums, baselines, self._totals, self._odds, self._largest,
                self._windows, steps, self._rules, to_beat,
            )  # fmt: skip
            best = np.where(scores > to_beat, scores * penalty, best)
        return best

    def _largest_baselines(self, regions: Regions) -> Floats:
        """[stream]: a little over the largest baseline of any region."""
        largest = np.array([regions.unit_sums(b).max(initial=0) for b in self._baselines[-1].T])
        return np.asarray(largest * (1 + 1e-9))

    def _guessed_floor(self, centres: int) -> float:
        """A score that all of a block are likely to beat, before any has been seen.

        The best of n separate tries grows as log n. Nested windows count for less than one each.
        """
        places = min(centres, self._baselines[-1].sum())
        floor = np.log1p(places * len(self._windows) ** (1 / 3)) - _WEAKEST_ELEMENT_LAGS
        # A quieter region cannot score more than its baseline.
        return float(np.clip(floor, 0, self._largest.max() / 3))


def aligned(cells: int, dtype: type[np.number]) -> block_kernels.Counts:
    """Flat room for a vector in each cell. One that straddles cache lines takes twice as long."""
    size = cells * ELEMENTS * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype)


def _narrowest(mean: float) -> type[np.number]:
    """A type that holds any count drawn around `mean`, but for a chance under 1e-80."""
    highest = mean + 20 * mean**0.5 + 400
    return np.int16 if highest < 2**15 else np.int32 if highest < 2**31 else np.float64
