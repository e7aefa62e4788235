"""Averages that a past outbreak cannot drag, and that sparse counts cannot send to zero.

Arrays are [period, series]. A table of `groups` lists rows, one group a line, padded with -1.
An `exposure` may have one row for all periods.
"""

import numpy as np

from forewarn.arrays import MAD_TO_SD, MEDIAN_OF_CHI_SQUARE, ZERO, Floats, Ints, grouped, kernel
from forewarn.forecast.band import CLIP_DEVIATIONS, EVENT_DEVIATIONS
from forewarn.forecast.medians import at_rank
from forewarn.forecast.sorting import TILE, sort_columns, sorted_quantile, tile_medians

_MOST_TO_SORT = 128  # rows; beyond that, selection is quicker


@kernel
def overdispersion(counts: Floats, exposure: Floats, lag: int) -> Floats:
    """Each series' usual variance over its mean, at least 1, from counts `lag` periods apart."""
    pairs, result = max(len(counts) - lag, 0), np.ones(counts.shape[1])
    # A row of exactly 512 bytes would put a whole column in a few lines of the cache.
    tile, usual, with_cases = np.empty((pairs, TILE + 8)), np.empty(TILE), np.empty(TILE)
    for start in range(0, len(result), TILE):
        width, reported = min(TILE, len(result) - start), np.zeros(TILE)
        for row in range(pairs):
            now, before = counts[row + lag, start:], counts[row, start:]
            size = exposure[(row + lag) % len(exposure), start:]
            size_before = exposure[row % len(exposure), start:]
            for column in range(width):
                both = (now[column] + before[column]) * size[column] * size_before[column]
                change = now[column] * size_before[column] - before[column] * size[column]
                tile[row, column] = change * change / both if both > 0 else np.nan
                reported[column] += both >= 0
        _upper_medians(tile, width, usual, with_cases)
        for column in range(width):
            # A lone outbreak among zeros is no measure of what is usual.
            if with_cases[column] > 0.15 * reported[column]:
                result[start + column] = max(usual[column] / MEDIAN_OF_CHI_SQUARE, 1.0)
    return result


@kernel
def _upper_medians(tile: Floats, width: int, medians: Floats, known: Floats) -> None:
    """Of each column's finite values, which it counts too. It uses up the tile."""
    if len(tile) <= _MOST_TO_SORT:
        sort_columns(tile, len(tile), width, known)
        for column in range(width):
            medians[column] = sorted_quantile(tile, column, known[column], 0.5)
        return
    own = np.empty(len(tile))
    for column in range(width):
        size = ZERO
        for row in range(len(tile)):
            own[np.uint64(size)] = value = tile[row, column]
            size += value < np.inf
        known[column], medians[column] = size, at_rank(own, size, size // 2) if size else 0.0


def ratio(above: Floats, below: Floats, otherwise: float | Floats = np.nan) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(below > 0, above / below, otherwise)


def shrunk(totals: Floats, exposure: Floats, prior: Floats, strength: float | Floats) -> Floats:
    """The mean rate under a Gamma prior that is worth `strength` counts."""
    return (totals + strength) / (exposure + strength / prior)


def typical_rates(counts: Floats, labels: Ints, size: int) -> Floats:
    """The mean count for each label: never zero, and unknown only for a series with no counts."""
    groups = grouped(labels, size)
    totals, seen = sums(counts, groups), sums(1 + 0 * counts, groups)
    overall = ratio(np.maximum(totals.sum(axis=0), 0.5), seen.sum(axis=0))
    return shrunk(totals, seen, overall, 0.5)


@kernel
def known_counts(values: Floats) -> Floats:
    """[series]: how many of its values are known."""
    known = np.zeros(values.shape[1])
    for row in range(len(values)):
        for column in range(len(known)):
            known[column] += 0.0 if np.isnan(values[row, column]) else 1.0
    return known


@kernel
def sums(values: Floats, groups: Ints) -> Floats:
    """The sum of each group's known values."""
    totals = np.zeros((len(groups), values.shape[1]))
    for group in range(len(groups)):
        for row in groups[group]:
            if row >= 0:
                for column in range(values.shape[1]):
                    value = values[row, column]
                    totals[group, column] += 0.0 if np.isnan(value) else value
    return totals


@kernel
def medians(values: Floats, groups: Ints) -> Floats:
    """The median of each group's known values; NaN where there are none."""
    result = np.empty((len(groups), values.shape[1]))
    tile = np.empty((groups.shape[1], TILE))
    for group in range(len(groups)):
        for start in range(0, values.shape[1], TILE):
            width, filled = min(TILE, values.shape[1] - start), ZERO
            for row in groups[group]:
                if row >= 0:
                    own = values[row, start:]
                    for column in range(width):
                        tile[filled, column] = own[column]
                    filled += 1
            tile_medians(tile, filled, width, result[group, start:])
    return result


@kernel
def robust_totals(
    counts: Floats, exposure: Floats, groups: Ints, noise: Floats
) -> tuple[Floats, Floats]:
    """Each group's totals of counts and of exposure, whose ratio is a robust rate.

    A count is clipped at 2.5 deviations from what the group's median rate predicts, and dropped
    at 4. A deviation is the group's own, or if larger, chance with `noise` as variance over mean.
    """
    columns = counts.shape[1]
    totals, exposed = np.zeros((len(groups), columns)), np.zeros((len(groups), columns))
    tile, rate, spread = np.empty((groups.shape[1], TILE)), np.empty(TILE), np.empty(TILE)
    for group in range(len(groups)):
        for start in range(0, columns, TILE):
            width, filled = min(TILE, columns - start), ZERO
            for row in groups[group]:
                if row >= 0:
                    seen, sizes = counts[row, start:], exposure[row % len(exposure), start:]
                    for column in range(width):
                        tile[filled, column] = seen[column] / sizes[column]
                    filled += 1
            tile_medians(tile, filled, width, rate)
            for place in range(filled):
                for column in range(width):
                    tile[place, column] = abs(tile[place, column] - rate[column])
            tile_medians(tile, filled, width, spread)
            for row in groups[group]:
                if row >= 0:
                    _add_clipped(
                        counts[row, start:], exposure[row % len(exposure), start:], noise[start:],
                        rate, spread, totals[group, start : start + width], exposed[group, start:],
                    )  # fmt: skip
    return totals, exposed


@kernel
def _add_clipped(
    counts: Floats, sizes: Floats, noise: Floats, rate: Floats, spread: Floats,
    totals: Floats, exposed: Floats,
) -> None:  # fmt: skip
    for column in range(len(totals)):
        size = sizes[column]
        usual = rate[column] * size
        error = counts[column] - usual
        # Counts are skewed: chance reaches less far below the usual than above it.
        chance = np.sqrt(noise[column] * (usual + min(error, 0.0) / 2 + 1))
        deviation = max(MAD_TO_SD * spread[column] * size, chance)
        reach, kept = CLIP_DEVIATIONS * deviation, abs(error) <= EVENT_DEVIATIONS * deviation
        clipped = usual + min(max(error, -reach), reach)
        clipped, size = (clipped, size) if kept else (0.0, 0.0)
        totals[column] += clipped
        exposed[column] += size
