"""Sorts many short columns side by side, for kernels that need their medians.

A kernel fills a tile, [row, column], with up to `TILE` series, and `width` says how many.
"""

import numpy as np

from forewarn.arrays import Floats, kernel

TILE = 64  # columns, so that eight weeks of them stay in the nearest cache


@kernel
def sort_columns(tile: Floats, rows: int, width: int, known: Floats) -> None:
    """In place, unknowns last, and counts each column's `known` values.

    This is Batcher's merge exchange (Knuth 1998, algorithm 5.2.2M). No step depends on the
    values, so the processor takes several columns at once.
    """
    for column in range(width):
        known[column] = 0
    for row in range(rows):
        for column in range(width):
            value = tile[row, column]
            known[column] += value < np.inf
            tile[row, column] = (value if value < np.inf else np.inf) + 0.0
    top = 1
    while 2 * top < rows:
        top *= 2
    bit = top
    while bit:
        reach, wanted, distance = top, 0, bit
        while distance:
            for start in range(wanted, rows - distance, 2 * bit):
                for row in range(start, min(start + bit, rows - distance)):
                    low, high = tile[row], tile[row + distance]
                    for column in range(width):
                        one, other = low[column], high[column]
                        # Without the zero, LLVM stores through a mask, which is far slower.
                        low[column], high[column] = min(one, other) + 0.0, max(one, other)
            distance, reach, wanted = reach - bit, reach // 2, bit
        bit //= 2


@kernel
def tile_medians(tile: Floats, rows: int, width: int, result: Floats) -> None:
    """Sorts the tile. A column with no known value has NaN."""
    sort_columns(tile, rows, width, result)
    for column in range(width):
        size = int(result[column])
        result[column] = (
            (tile[(size - 1) // 2, column] + tile[size // 2, column]) / 2 if size else np.nan
        )


@kernel
def sorted_quantile(tile: Floats, column: int, known: float, share: float) -> float:
    """As `band.column_quantiles`, of a sorted column."""
    rank = int(min(np.ceil(share * (known + 1)), known)) - 1
    return tile[rank, column] if known else 0.0
