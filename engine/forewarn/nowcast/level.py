"""What each count is heading for, when little or none of it has arrived.

    level = (C + k m) / (share + k),    k = 0.03 + 3 / (m + 1/2)

C is the count so far, and m is what the periods around it suggest: their counts over their
shares, allowing for the weekday. This is the mean of a Poisson rate under a gamma prior, and the
credibility estimate of Benktander (1976). A large count speaks for itself, and a small or empty one
leans on its neighbours.
"""

import numpy as np

from forewarn.arrays import Bools, Floats, Ints

PRIOR_SHARE, PRIOR_COUNT = 0.03, 3.0
NEIGHBOURS_HALF_LIFE = 2  # periods
PRIOR_FOR_A_SLOT = 20.0  # cases
CYCLES = 5  # from which the weekdays' effects are learned
_TINY = 1e-2


def levels(counts: Floats, shares: Floats, slots: Ints, cycle: int) -> Floats:
    """`counts` is [age, series], and reaches further back than `shares`, which the result is like.

    `slots` has the slot of each count's own period.
    """
    ages, arrived = np.arange(len(counts)), np.ones_like(counts)
    arrived[: len(shares)] = shares
    arrived, counts = np.where(np.isnan(counts), 0, arrived), np.nan_to_num(counts)
    apart = np.abs(ages[:, None] - ages)
    effects = _slot_effects(counts, arrived, apart <= cycle // 2, slots, cycle)
    near = (0.5 ** (apart / NEIGHBOURS_HALF_LIFE) * (apart > 0))[: len(shares)]
    own = slice(len(shares))
    suggested = effects[own] * (near @ counts) / (near @ (arrived * effects) + _TINY)
    weight = PRIOR_SHARE + PRIOR_COUNT / (suggested + 0.5)
    return np.asarray((counts[own] + weight * suggested) / (arrived[own] + weight))


def _slot_effects(
    counts: Floats, arrived: Floats, in_cycle: Bools, slots: Ints, cycle: int
) -> Floats:
    """[age, series]: the slot's counts over a moving average. Each series is shrunk to the map."""
    average = (in_cycle @ counts) / np.maximum(in_cycle @ arrived, _TINY)
    in_slot = (np.arange(cycle)[:, None] == slots).astype(float)
    seen, due = in_slot @ counts, in_slot @ (average * arrived)
    shared = (seen.sum(axis=1) + PRIOR_FOR_A_SLOT) / (due.sum(axis=1) + PRIOR_FOR_A_SLOT)
    own = (seen + PRIOR_FOR_A_SLOT) / (due * shared[:, None] + PRIOR_FOR_A_SLOT)
    return np.asarray((shared[:, None] * own)[slots])
