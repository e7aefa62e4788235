"""Medians and other ranks of long series, by selection. `sorting` is for many short ones."""

import numpy as np

from forewarn.arrays import ZERO, Floats, kernel
from forewarn.forecast.band import FEWEST_FOR_A_LEVEL


@kernel
def at_rank(values: Floats, size: int, rank: int) -> float:
    """What would be at `rank` if the first `size` were sorted. None is NaN. It uses them up.

    This is Hoare's (1961) selection, with no branch on a value. NumPy's `partition` takes several
    times as long on some processors.
    """
    while True:
        a, b, c = values[size // 4], values[size // 2], values[size - 1 - size // 8]
        pivot, below, above = max(min(a, b), min(max(a, b), c)), 0, 0
        for at in range(size):
            below += values[at] < pivot
            above += values[at] > pivot
        if below <= rank < size - above:
            return float(pivot)
        kept = 0
        if rank < below:
            for at in range(size):
                values[np.uint64(kept)] = value = values[at]
                kept += value < pivot
        else:
            for at in range(size):
                values[np.uint64(kept)] = value = values[at]
                kept += value > pivot
            rank -= size - above
        size = kept


@kernel
def _row_medians(values: Floats, fewest: int, otherwise: float) -> Floats:
    medians, known = np.empty(len(values)), np.empty(values.shape[1])
    for row in range(len(values)):
        size = ZERO
        for value in values[row]:
            known[np.uint64(size)] = value
            size += not np.isnan(value)
        medians[row] = at_rank(known, size, (size - 1) // 2) if size >= fewest else otherwise
    return medians


def column_medians(values: Floats) -> Floats:
    """The lower median of each column's known values; NaN where there are none."""
    return _row_medians(np.ascontiguousarray(values.T, dtype=float), 1, np.nan)


def map_levels(counts: Floats, expected: Floats) -> Floats:
    """The median ratio of count to baseline over the last axis, the locations, kept as length 1.

    No location above the median can move it, however far it rises. It is 1 where so few locations
    are known that a local change cannot be told from a general one.
    """
    ratios = np.divide(counts, np.where(expected > 0, expected, np.nan), order="C", dtype=float)
    levels = _row_medians(ratios.reshape(-1, counts.shape[-1]), FEWEST_FOR_A_LEVEL, 1.0)
    return levels.reshape(*counts.shape[:-1], 1)
