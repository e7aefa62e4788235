"""How far counts stray beyond chance, judged by their changes from one week to the next."""

from statistics import NormalDist

import numpy as np

from forewarn.arrays import MAD_TO_SD, Floats, Ints, grouped, kernel
from forewarn.forecast.band import ANSCOMBE, POISSON_VARIANCE
from forewarn.forecast.medians import at_rank, column_medians
from forewarn.forecast.sorting import TILE, sort_columns, sorted_quantile

# The deviations beyond which a change is dropped, and the share of the rest that sizes the band.
# Single hours have the heavier tails.
HOURLY_CHANGES, DAILY_CHANGES = (6.0, 0.9), (2.5, 0.8)
POOLED_ERRORS = 30  # how many of a location's own errors the map's are worth


def weekly_excess(counts: Floats, lag: int, hours: Ints, a_day: int) -> Floats:
    """[hour of the day, column]: the excess that the changes over `lag` periods imply.

    Changes, unlike errors, take no slow rise for noise. Events are dropped, and a share of the
    rest are held to be as small as normal ones would be. A column is averaged with all together,
    unless it has errors enough to show that it is noisier. `hours` labels the rows. NaN is no data.
    """
    dropped_at, share = HOURLY_CHANGES if a_day > 1 else DAILY_CHANGES
    if len(counts) <= lag:
        return np.full((a_day, counts.shape[1]), np.nan)
    counts, z = np.ascontiguousarray(counts), NormalDist().inv_cdf((1 + share) / 2)
    own, seen, shared = np.empty((3, a_day, counts.shape[1]))
    for hour, rows in enumerate(grouped(hours[lag:], a_day)):
        rows = rows[rows >= 0]
        needed = _needed(counts, rows, lag, dropped_at, share, z, own[hour], seen[hour])
        rank = min(int(np.ceil(share * (len(needed) + 1))), len(needed)) - 1
        shared[hour] = max(at_rank(needed, len(needed), rank), 0) if len(needed) else 0
    typical = column_medians(np.where(seen > 0, own, np.nan).T)
    shared = np.minimum(shared, typical[:, None])
    pooled = (seen * own + POOLED_ERRORS * shared) / (seen + POOLED_ERRORS)
    excess: Floats = np.where(seen >= POOLED_ERRORS, np.maximum(own, pooled), pooled)
    return excess


@kernel
def _needed(
    counts: Floats, rows: Ints, lag: int, dropped_at: float, share: float, z: float,
    own: Floats, seen: Floats,
) -> Floats:  # fmt: skip
    """The excess ((change / z)^2 / 2 - 1/4) / r(mean count) of each change from one of `rows` to
    the count `lag` later that is no event. Also gives each column's quantile and number of them."""
    changes, tile = np.empty((len(rows), TILE)), np.empty((len(rows), TILE))
    known, limit = np.empty(TILE), np.empty(TILE)
    needed, filled = np.empty(len(rows) * counts.shape[1]), 0
    for start in range(0, counts.shape[1], TILE):
        width = min(TILE, counts.shape[1] - start)
        for at in range(len(rows)):
            now, before = counts[rows[at] + lag, start:], counts[rows[at], start:]
            for column in range(width):
                change = abs(np.sqrt(now[column] + ANSCOMBE) - np.sqrt(before[column] + ANSCOMBE))
                changes[at, column] = change
                tile[at, column] = change if change > 0 else np.nan
        sort_columns(tile, len(rows), width, known)
        for column in range(width):
            usual = sorted_quantile(tile, column, known[column], 0.5) * MAD_TO_SD
            limit[column] = dropped_at * max(usual, np.sqrt(2 * POISSON_VARIANCE))
        for at in range(len(rows)):
            now, before = counts[rows[at] + lag, start:], counts[rows[at], start:]
            for column in range(width):
                change, mean = changes[at, column], (now[column] + before[column]) / 2
                variance = (change / z) * (change / z) / 2  # both weeks stray
                excess = (variance - POISSON_VARIANCE) / np.sqrt(mean + ANSCOMBE)
                tile[at, column] = excess if change <= limit[column] else np.nan
        sort_columns(tile, len(rows), width, known)
        for column in range(width):
            own[start + column] = max(sorted_quantile(tile, column, known[column], share), 0.0)
            seen[start + column] = known[column]
            for at in range(int(known[column])):
                needed[np.uint64(filled + at)] = tile[at, column]
            filled += int(known[column])
    return needed[:filled]
