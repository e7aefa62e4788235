"""Keeps each stored total in step with its strata, when a push or an undo changes only some."""

from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Bools
from forewarn.data.panel import ABSENT, LARGEST_COUNT, sum_of_parts
from forewarn.data.series import sums_among
from forewarn.errors import InputError
from forewarn_backend.counts.store import Cells


def sums(cells: Cells, keys: Sequence[str]) -> Cells:
    """Shaped as `cells`: at each total, the sum of its strata. Absent elsewhere."""
    found = np.full(cells.shape, ABSENT, dtype=np.int64)
    for total, strata in sums_among(keys).items():
        found[:, total] = sum_of_parts(cells[:, strata], axis=1)
    if found.max(initial=0) > LARGEST_COUNT:
        raise InputError(f"The strata would add up to over {LARGEST_COUNT:,}, the largest count.")
    return found.astype(np.int32)


def moved(totals: Cells, was: Cells, now: Cells) -> Cells:
    """Totals whose strata added up to `was`, and add up to `now`. What was in none stays in."""
    is_known = (was >= 0) & (now >= 0) & (totals >= was)
    return np.where(was == now, totals, np.where(is_known, totals - was + now, now))


def merged(before: Cells, given: Cells, keys: Sequence[str], stated: Bools) -> Cells:
    """`given` is a file laid over `before`, and `stated` is what the file itself gave.

    A changed total that comes without strata takes away the stored ones, which no longer fit it.
    """
    result = given.copy()
    for total, strata in sums_among(keys).items():
        alone = stated[:, total] & ~stated[:, strata].any(axis=1)
        alone &= given[:, total] != before[:, total]
        result[:, strata] = np.where(alone[:, None], ABSENT, given[:, strata])
    was, now = sums(before, keys), sums(result, keys)
    return np.where(stated | (now == ABSENT), result, moved(before, was, now))
