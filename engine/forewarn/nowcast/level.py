"""What each count is heading for, when little or none of it has arrived.

    level = (C + k m) / (share + k),    k = 0.03 + 1 / ((m + 1/2) (0.15^2 + u))

C is the count so far, and m is what the periods around it suggest: their counts over their
shares, allowing for the weekday. This is the mean of a Poisson rate under a gamma prior, and the
credibility estimate of Benktander (1976). u is the squared relative departure of C from
share x m, less what chance explains: the largest of its own and the two periods' before. So a count
that is large or surprising speaks for itself, and a small or empty one leans on its neighbours.
"""

import numpy as np

from forewarn.arrays import Bools, Floats, Ints

PRIOR_SHARE = 0.03
LEVEL_SD = 0.15  # as a share of m
BY_CHANCE = 2  # variances
NEIGHBOURS_HALF_LIFE = 2  # periods
PRIOR_FOR_A_SLOT = 20.0  # cases
CYCLES = 5  # from which the weekdays' effects are learned
UNSETTLED_FOR = 2  # periods
_TINY = 1e-2


def levels(counts: Floats, shares: Floats, slots: Ints, cycle: int) -> tuple[Floats, Floats]:
    """Each level and its variance, level / (share + k), shaped as `shares` are.

    `counts` is [age, series], and reaches further back. `slots` are those of its periods.
    """
    ages, arrived = np.arange(len(counts)), np.ones_like(counts)
    arrived[: len(shares)] = shares
    arrived, counts = np.where(np.isnan(counts), 0, arrived), np.nan_to_num(counts)
    apart = np.abs(ages[:, None] - ages)
    effects = _slot_effects(counts, arrived, apart <= cycle // 2, slots, cycle)
    near = (0.5 ** (apart / NEIGHBOURS_HALF_LIFE) * (apart > 0))[: len(shares)]
    own = slice(len(shares))
    suggested = effects[own] * (near @ counts) / (near @ (arrived * effects) + _TINY)
    due = arrived[own] * suggested
    departure = np.maximum((counts[own] - due) ** 2 - BY_CHANCE * (due + 1), 0) / (due + 1) ** 2
    # In a series that has just moved, the periods before say little.
    for _ in range(UNSETTLED_FOR):
        departure[:-1] = np.maximum(departure[:-1], departure[1:])
    weight = PRIOR_SHARE + 1 / ((suggested + 0.5) * (LEVEL_SD**2 + departure))
    level = (counts[own] + weight * suggested) / (arrived[own] + weight)
    return level, level / (arrived[own] + weight)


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
