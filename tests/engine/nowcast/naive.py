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
    arrived = [*shares, *[1] * (len(counts) - len(shares))]

    def suggested(age):
        near = {a: 0.5 ** (abs(a - age) / 2) for a in range(len(counts)) if a != age}
        seen, share = (sum(w * own[a] for a, w in near.items()) for own in (counts, arrived))
        return seen / share

    def departure(age):
        due = arrived[age] * suggested(age)
        return max((counts[age] - due) ** 2 - 2 * (due + 1), 0) / (due + 1) ** 2

    largest = max(map(departure, range(age, min(age + 3, len(shares)))))
    weight = 0.03 + 1 / ((suggested(age) + 0.5) * (0.15**2 + largest))
    return (counts[age] + weight * suggested(age)) / (arrived[age] + weight)


def spread_over(arrived, is_closed):
    """[day, age] of one series, as known had each report come evenly over the gap before it."""
    days, ages = arrived.shape
    even = np.zeros(arrived.shape)
    for day, age in np.ndindex(days, ages):
        start = day + age
        while start > day and is_closed[start - 1]:
            start -= 1
        even[day, start - day : age + 1] += arrived[day, age] / (day + age - start + 1)
    return even.cumsum(axis=1)
