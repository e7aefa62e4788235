"""Quantiles of what is still to come, sized by the errors of earlier nowcasts of the same sum.

Let a be the reports that a count or sum still expects, rises and falls together, and v the variance
of a that comes from not knowing its level. Their net total has the standard deviation

    s sqrt(a + v + (0.15 a)^2),    and at least sqrt(a + v), which is a negative binomial's.

The scale s is the mean absolute error of past nowcasts in those units, by age, with each series
shrunk to all. A sum is given its own s from its own errors, so whatever its parts have in common is
in its band. The shape is a gamma's, moved down where counts can fall.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats

RELATIVE_ERROR = 0.15
POOLED_ERRORS = 20  # how many of a series' own errors those of all are worth
PRIOR_ERRORS, PRIOR_SCALE = 2, 1.0
# A normal variable's sd is 1.25 times its mean absolute error. Real errors have heavier tails.
SD_PER_ABSOLUTE_ERROR = 1.25 * 1.1
_FEW_REPORTS = 3  # an error counts for less where no more than these were expected
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Expected:
    """Reports to come. The arrays end in [age, series]."""

    net: Floats
    falls: Floats
    variance: Floats  # v

    def added(self, add: Callable[[Floats], Floats]) -> "Expected":
        return Expected(add(self.net), add(self.falls), add(self.variance))

    @property
    def reports(self) -> Floats:
        return np.abs(self.net + self.falls) + self.falls

    @property
    def deviation(self) -> Floats:
        reports = self.reports
        return np.sqrt(reports + self.variance + (RELATIVE_ERROR * reports) ** 2)


def scale_of(expected: Expected, errors: Floats, weights: Floats) -> Floats:
    """[age, series]: s, from hindcasts and their errors as [hindcast, age, series]."""
    reports = expected.reports
    weights = weights[:, None, None] * reports / (reports + _FEW_REPORTS)
    sizes = SD_PER_ABSOLUTE_ERROR * np.abs(errors) / (expected.deviation + _TINY)
    total, number = (weights * sizes).sum(axis=0), weights.sum(axis=0)
    shared = (total.sum(axis=1) + PRIOR_ERRORS * PRIOR_SCALE) / (number.sum(axis=1) + PRIOR_ERRORS)
    return np.asarray((total + POOLED_ERRORS * shared[:, None]) / (number + POOLED_ERRORS))


def quantiles_of(
    reported: Floats, expected: Expected, scale: Floats, levels: tuple[float, ...]
) -> Floats:
    """[age, series, level]: of the final count, in whole numbers."""
    from scipy.special import gammaincinv

    reports = expected.reports + _TINY
    variance = np.maximum((scale * expected.deviation) ** 2, reports + expected.variance)
    # The most that it may fall: three of the falls' own standard deviations beyond their mean.
    lowest = expected.falls + 3 * np.sqrt(variance * expected.falls / reports)
    lowest = np.maximum(lowest, -2 * expected.net)
    mean = expected.net + lowest + _TINY
    above = gammaincinv((mean**2 / variance)[..., None], levels) * (variance / mean)[..., None]
    return np.asarray(np.rint(np.maximum((reported - lowest)[..., None] + above, 0)))
