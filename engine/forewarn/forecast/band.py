"""The 95% band around a baseline, which is symmetric on the square-root scale.

There a Poisson count has variance 1/4 whatever its mean. Real counts add a term that grows with
the level, here `excess * sqrt(expected)`, sized by each series' own past errors.
"""

import numpy as np

from forewarn.arrays import Floats

Z_95 = 1.96
ANSCOMBE = 3 / 8
POISSON_VARIANCE = 1 / 4
# In robust standard deviations: where a count is clipped, and where it is taken for an event.
CLIP_DEVIATIONS, EVENT_DEVIATIONS = 2.5, 4.0
FEWEST_FOR_A_LEVEL = 4  # locations
_FEWEST_ERRORS = 4


def root(counts: Floats) -> Floats:
    """The square-root scale of Anscombe (1948)."""
    return np.sqrt(counts + ANSCOMBE)


def band(expected: Floats, excess: Floats) -> tuple[Floats, Floats]:
    return band_of_variance(expected, POISSON_VARIANCE + excess * root(expected))


def band_of_variance(expected: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """From a variance on the square-root scale. No band is narrower than a Poisson count's."""
    centre, reach = root(expected), Z_95 * np.sqrt(np.maximum(variance, POISSON_VARIANCE))
    lower = np.maximum(np.maximum(centre - reach, 0) ** 2 - ANSCOMBE, 0)
    return lower, (centre + reach) ** 2 - ANSCOMBE


def excess_of_band(expected: Floats, upper: Floats) -> Floats:
    return np.maximum(dispersion(expected, upper) - 1, 0) * POISSON_VARIANCE / root(expected)


def dispersion(expected: Floats, upper: Floats) -> Floats:
    """The variance of a count over its mean, as its band implies: 1 for a Poisson count."""
    return ((root(upper) - root(expected)) / Z_95) ** 2 / POISSON_VARIANCE


def fit_excess(counts: Floats, expected: Floats, inflation: float = 1) -> Floats:
    """For each column, the least excess with which the band holds 95% of its known counts.

    Squared errors are multiplied by `inflation`. A column with hardly any errors to go by takes
    the median of the others.
    """
    variance = inflation * ((root(counts) - root(expected)) / Z_95) ** 2
    needed = (variance - POISSON_VARIANCE) / root(expected)
    excess = np.maximum(column_quantiles(needed, 0.95), 0)
    judged = (~np.isnan(needed)).sum(axis=0) >= _FEWEST_ERRORS
    return np.where(judged, excess, np.median(excess[judged]) if judged.any() else 0.0)


def column_quantiles(values: Floats, share: float | Floats) -> Floats:
    """The value in each column under which `share` of new values would fall; 0 if all unknown.

    Several shares, as [share, 1], take one sort between them.
    """
    if not len(values):
        return share * np.zeros(values.shape[1])
    rows = np.array(values.T, order="C")
    unknown = np.isnan(rows)
    rows[unknown] = np.inf
    rows.sort()
    known = rows.shape[1] - unknown.sum(axis=1)
    ranks = np.minimum(np.ceil(share * (known + 1)).astype(int), known) - 1
    return np.where(known > 0, rows[np.arange(len(rows)), ranks], 0)
