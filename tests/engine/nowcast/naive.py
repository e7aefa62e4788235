"""The nowcast's formulas, a cell at a time."""

import math
from collections import defaultdict

import numpy as np


def known(rows, ids, now, max_delay, looks):
    """From (location, period, period of the report, count), where every location has age 0."""
    triangle = np.full((looks, max_delay + 1, len(ids)), np.nan)
    for look, age, place in np.ndindex(triangle.shape):
        then = now - looks + 1 + look
        seen = [r for r in rows if r[:2] == (ids[place], then - age) and r[2] <= then]
        if seen:
            triangle[look, age, place] = max(seen, key=lambda row: row[2])[3]
    return triangle


def pooled(reports, counts, band_starts, in_a_band, at_one_age):
    """For [age - 1, slot, stream, location], with more than one of each."""

    def band(age):
        return sum(start <= age + 1 for start in band_starts)

    cells = list(np.ndindex(reports.shape))
    rate = {cell: reports[cell[0]].sum() / counts[cell[0]].sum() for cell in cells}
    for group, prior in (
        (lambda age, slot, stream, place: (band(age), slot), in_a_band),
        (lambda age, slot, stream, place: (age, slot), at_one_age),
        (lambda age, slot, stream, place: (band(age), stream), in_a_band),
        (lambda age, slot, stream, place: (band(age), place), in_a_band),
        (lambda age, slot, stream, place: (band(age), slot, place), in_a_band),
        (lambda age, slot, stream, place: (band(age), stream, place), in_a_band),
        (lambda age, slot, stream, place: (band(age), slot, stream, place), in_a_band),
        (lambda *cell: cell, at_one_age),
    ):
        seen, due = defaultdict(float), defaultdict(float)
        for cell in cells:
            seen[group(*cell)] += reports[cell]
            due[group(*cell)] += rate[cell] * counts[cell]
        for cell in cells:
            rate[cell] *= (seen[group(*cell)] + prior) / (due[group(*cell)] + prior)
    return np.array([rate[cell] for cell in cells]).reshape(reports.shape)


def share(hazards, slots, age, until):
    """Of one series, whose hazards are [age - 1, slot]."""
    later = range(age + 1, min(until, len(hazards)) + 1)
    return math.prod(1 - hazards[d - 1][slots[age][d - 1]] for d in later)


def level(counts, shares, age):
    """Of one series with no weekdays."""
    shares = [*shares, *[1] * (len(counts) - len(shares))]
    near = {a: 0.5 ** (abs(a - age) / 2) for a in range(len(counts)) if a != age}
    suggested = sum(w * counts[a] for a, w in near.items()) / sum(
        w * shares[a] for a, w in near.items()
    )
    weight = 0.03 + 3 / (suggested + 0.5)
    return (counts[age] + weight * suggested) / (shares[age] + weight)
