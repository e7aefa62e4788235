"""Periods in which a series published nothing. Arrays are as in `Triangle.known`."""

import numpy as np

from forewarn.arrays import Bools, Floats

# Where this many reports come in a period on average, none at all is no matter of chance.
_FEWEST_USUALLY = 6


def changes_of(known: Floats) -> Floats:
    """What each count gained since the row before. At age 0, that is the whole of it."""
    changes = np.full_like(known, np.nan)
    changes[:, 0] = known[:, 0]
    changes[1:, 1:] = known[1:, 1:] - known[:-1, :-1]
    return changes


def silences(known: Floats, span: int) -> Bools:
    """[row, series]: no count moved, though many did on average in the `span` rows up to it."""
    moved = np.abs(changes_of(np.nan_to_num(known))[1:]).sum(axis=1)
    moved = np.concatenate([moved[:1], moved])
    # A load of history is no report.
    moved = np.minimum(moved, np.nan_to_num(np.fmax.reduce(known, axis=1)))
    total = np.cumsum(moved, axis=0)
    total[span:] -= total[:-span].copy()
    usual = total / np.minimum(np.arange(1, len(moved) + 1), span)[:, None]
    return np.asarray((moved == 0) & (usual >= _FEWEST_USUALLY))


def without_gaps(known: Floats, silent: Bools, cycle: int) -> Floats:
    """As if each series had published in every period.

    What came after a gap that recurs each `cycle`, such as a weekend, is spread evenly over it.
    Any other gap is unknown, so neither it nor the backlog after it passes for the usual delay.
    """
    recurs = np.zeros_like(silent)
    if cycle > 1:
        recurs[cycle:] = silent[:-cycle]
        recurs[:-cycle] |= silent[cycle:]
    filled, rows = known.copy(), np.arange(len(known))[:, None]
    ahead = np.minimum.accumulate(np.where(silent, len(known), rows)[::-1])[::-1] - rows
    ages = np.arange(known.shape[1])
    for row in np.flatnonzero(silent.any(axis=1)).tolist():
        filled[row, :, silent[row]] = np.nan
        series = np.flatnonzero(silent[row] & recurs[row] & (row + ahead[row] < len(known)))
        if row == 0 or not len(series):
            continue
        wait = ahead[row, series, None]
        after = known[row + wait, np.minimum(ages + wait, ages[-1]), series[:, None]]
        before = np.pad(filled[row - 1, :-1, series], ((0, 0), (1, 0)))
        # A count that passes the longest delay within the gap is final as it stands.
        after = np.where(ages + wait > ages[-1], before, after)
        filled[row, :, series] = before + (after - before) / (wait + 1)
    return filled
