"""Averages that a past outbreak cannot drag, and that sparse counts cannot send to zero.

Arrays are [period, series]. A table of `groups` lists rows, one group a line, padded with -1.
"""

import numpy as np

from forewarn.arrays import MAD_TO_SD, MEDIAN_OF_CHI_SQUARE, Floats, Ints, grouped, kernel
from forewarn.forecast.band import CLIP_DEVIATIONS, EVENT_DEVIATIONS, column_quantiles


def overdispersion(counts: Floats, exposure: Floats, lag: int) -> Floats:
    """Each series' usual variance over its mean, at least 1, from counts `lag` periods apart."""
    now, before = counts[lag:], counts[:-lag]
    both = (now + before) * exposure[lag:] * exposure[:-lag]
    terms = ratio((now * exposure[:-lag] - before * exposure[lag:]) ** 2, both)
    # A lone outbreak among zeros is no measure of what is usual.
    enough = (both > 0).sum(axis=0) > 0.15 * (both >= 0).sum(axis=0)
    usual = column_quantiles(terms, 0.5) / MEDIAN_OF_CHI_SQUARE
    return np.where(enough, np.maximum(usual, 1), 1)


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
    sample = np.empty((groups.shape[1], values.shape[1]))
    for group in range(len(groups)):
        filled = 0
        for row in groups[group]:
            if row >= 0:
                for column in range(values.shape[1]):
                    sample[filled, column] = values[row, column]
                filled += 1
        _column_medians(sample[:filled], result[group])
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
    sample, rate, spread = (
        np.empty((groups.shape[1], columns)),
        np.empty(columns),
        np.empty(columns),
    )
    for group in range(len(groups)):
        filled = 0
        for row in groups[group]:
            if row >= 0:
                for column in range(columns):
                    sample[filled, column] = counts[row, column] / exposure[row, column]
                filled += 1
        _column_medians(sample[:filled], rate)
        for place in range(filled):
            for column in range(columns):
                sample[place, column] = abs(sample[place, column] - rate[column])
        _column_medians(sample[:filled], spread)
        for row in groups[group]:
            if row < 0:
                continue
            for column in range(columns):
                size = exposure[row, column]
                usual = rate[column] * size
                error = counts[row, column] - usual
                # Counts are skewed: chance reaches less far below the usual than above it.
                chance = np.sqrt(noise[column] * (usual + min(error, 0) / 2 + 1))
                deviation = max(MAD_TO_SD * spread[column] * size, chance)
                reach, kept = (
                    CLIP_DEVIATIONS * deviation,
                    abs(error) <= EVENT_DEVIATIONS * deviation,
                )
                clipped = usual + min(max(error, -reach), reach)
                totals[group, column] += clipped if kept else 0.0
                exposed[group, column] += size if kept else 0.0
    return totals, exposed


@kernel
def _column_medians(sample: Floats, result: Floats) -> None:
    """Sorts `sample` in place, unknowns last. It has no branches, so columns go side by side."""
    rows, columns = sample.shape
    known = np.zeros(columns)
    for end in range(rows):
        last = sample[end]
        for column in range(columns):
            finite = last[column] < np.inf
            known[column] += finite
            last[column] = last[column] if finite else np.inf
        for place in range(end):
            earlier = sample[place]
            for column in range(columns):
                one, other = earlier[column], last[column]
                earlier[column] = one if one < other else other
                last[column] = other if one < other else one
    for column in range(columns):
        size = int(known[column])
        result[column] = (
            (sample[(size - 1) // 2, column] + sample[size // 2, column]) / 2 if size else np.nan
        )
