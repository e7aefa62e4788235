"""Finds the rows and columns that add up the others, by their arithmetic."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints

_ODDS_TO_BE_SURE = 1000  # against a match by chance
_MOST_UNLISTED = 1.15  # a total may hold cases that are in no listed group, such as of unknown age
_FEWEST_NEAR_MATCHES = 8
_MOST_SCATTER = 0.15  # of what two separate counts would show


@dataclass(frozen=True)
class Total:
    label: int
    is_sure: bool  # False if it matches the sum, but too seldom to rule out chance


def find_total(groups: Ints, labels: Ints, values: Floats) -> Total | None:
    """The label whose count, in each group of rows, is the sum of the other labels' counts.

    `groups` and `labels` are codes for each row. A value under 0 is unknown.
    """
    known = np.maximum(values, 0)
    if np.count_nonzero(np.bincount(labels)) < 3:  # of two equal labels, neither is the total
        return None
    label = int(np.bincount(labels, known).argmax())
    is_own = labels == label
    own, rest = (np.bincount(groups, known * side) for side in (is_own, ~is_own))
    has_both = (np.bincount(groups, is_own) > 0) & (np.bincount(groups, ~is_own) > 0)
    is_unsure = np.bincount(groups, values < 0) > 0
    usable = has_both & ~is_unsure & (own + rest > 0)
    # With one part above zero, a match says little; and a repeated pair of numbers says it once.
    telling = usable & (np.bincount(groups, ~is_own & (known > 0)) > 1)
    if not telling.any():
        return None
    matches = own == rest
    if matches[usable].mean() >= 0.8 and matches[telling].any():
        # Two separate counts near t are equal about once in sqrt(4 pi t) times.
        odds = np.log(4 * np.pi * np.unique(own[telling & matches])).sum() / 2
        return Total(label, bool(odds >= np.log(_ODDS_TO_BE_SURE)))
    pairs = np.unique(np.column_stack([own, rest])[telling], axis=0)
    ratio = own[telling].sum() / rest[telling].sum()
    if (own >= rest)[usable].mean() < 0.95 or ratio > _MOST_UNLISTED:
        return None
    scatter = np.mean((pairs[:, 0] - ratio * pairs[:, 1]) ** 2 / pairs.sum(axis=1))
    return Total(label, len(pairs) >= _FEWEST_NEAR_MATCHES) if scatter < _MOST_SCATTER else None
