"""The 95% band around a baseline, which is symmetric on the square-root scale.

There a Poisson count has variance 1/4 whatever its mean. Real counts add a term that grows with
the level, here `excess * sqrt(expected)`, sized by each series' own past errors.
"""

from statistics import NormalDist

import numpy as np

from forewarn.arrays import MAD_TO_SD, Floats, Ints, grouped

Z_95 = 1.96
ANSCOMBE = 3 / 8
POISSON_VARIANCE = 1 / 4
# In robust standard deviations: where a count is clipped, and where it is taken for an event.
CLIP_DEVIATIONS, EVENT_DEVIATIONS = 2.5, 4.0
# The deviations beyond which a change is dropped, and the share of the rest that sizes the band.
# Single hours have the heavier tails.
HOURLY_CHANGES, DAILY_CHANGES = (6.0, 0.9), (2.5, 0.8)
POOLED_ERRORS = 30  # how many of a location's own errors the map's are worth
FEWEST_FOR_A_LEVEL = 4  # locations
_FEWEST_ERRORS = 4
_NORMAL = NormalDist()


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


def weekly_excess(counts: Floats, week_before: Floats, hours: Ints, a_day: int) -> Floats:
    """[hour of the day, column]: the excess that the changes from one week to the next imply.

    Changes, unlike errors, take no slow rise for noise. Events are dropped, and a share of the
    rest are held to be as small as normal ones would be. A column is averaged with all together,
    unless it has errors enough to show that it is noisier. `hours` labels the rows. NaN is no data.
    """
    dropped_at, share = HOURLY_CHANGES if a_day > 1 else DAILY_CHANGES
    if not len(counts):
        return np.full((a_day, counts.shape[1]), np.nan)
    # From here, arrays are [day, hour and column], with NaN for an hour that a day lacks.
    rows = grouped(hours, a_day).T
    now, before = (values[rows].reshape(len(rows), -1) for values in (counts, week_before))
    change = np.abs(root(now) - root(before))
    change.reshape(*rows.shape, -1)[rows < 0] = np.nan
    usual = column_quantiles(np.where(change > 0, change, np.nan), 0.5) * MAD_TO_SD
    change[change > dropped_at * np.maximum(usual, np.sqrt(2 * POISSON_VARIANCE))] = np.nan
    variance = (change / _NORMAL.inv_cdf((1 + share) / 2)) ** 2 / 2  # both weeks stray
    needed = (variance - POISSON_VARIANCE) / root((now + before) / 2)
    seen = (~np.isnan(needed)).sum(axis=0).reshape(a_day, -1)
    own = np.maximum(column_quantiles(needed, share), 0).reshape(a_day, -1)
    by_hour = needed.reshape(*rows.shape, -1).swapaxes(1, 2).reshape(-1, a_day)
    typical = column_medians(np.where(seen > 0, own, np.nan).T)
    shared = np.clip(column_quantiles(by_hour, share), 0, typical)[:, None]
    pooled = (seen * own + POOLED_ERRORS * shared) / (seen + POOLED_ERRORS)
    excess: Floats = np.where(seen >= POOLED_ERRORS, np.maximum(own, pooled), pooled)
    return excess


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


def column_medians(values: Floats) -> Floats:
    """The lower median of each column's known values; NaN where there are none."""
    ordered, known = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    medians: Floats = ordered[np.maximum(known - 1, 0) // 2, np.arange(values.shape[1])]
    return medians


def map_levels(counts: Floats, expected: Floats) -> Floats:
    """The median ratio of count to baseline over the last axis, the locations, kept as length 1.

    No location above the median can move it, however far it rises. It is 1 where so few locations
    are known that a local change cannot be told from a general one.
    """
    ratios = (counts / np.where(expected > 0, expected, np.nan)).reshape(-1, counts.shape[-1])
    enough = (~np.isnan(ratios)).sum(axis=1) >= FEWEST_FOR_A_LEVEL
    return np.where(enough, column_medians(ratios.T), 1).reshape(*counts.shape[:-1], 1)
