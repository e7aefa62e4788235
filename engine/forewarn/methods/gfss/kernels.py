"""The likelihood ratio of each location, and its sum over every subset (Shao, sections 2.1-2.3).

A hypothesis fixes the event type, window, severity and sparsity p. Given one, a neighbourhood's
mean ratio over its subsets is the product of its members' factors, 1 - p + p LR. A batch of
hypotheses lies side by side in the innermost axis, where the compiler uses vector instructions.
"""

import math

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel

_BATCH = 96
# A centre takes plain products, which are far quicker than logarithms, unless they could pass
# exp(_SAFE). What underflows on the way is then under exp(-_SAFE) of that centre's first term.
_SAFE = 230.0
_LARGEST_EXPONENT = 700.0
_MULTIPLY_UP_TO = 12


@kernel
def location_ratios(counts: Floats, baselines: Floats, priors: Floats, impacts: Floats) -> Floats:
    """ln LR as [location, window, impact], where window 0 is the last period alone.

    `counts` and `baselines` are [period, stream, location], and `priors` is [stream, 2]: the shape
    and rate of the risk. An impact, a row of [impact, stream], multiplies the shape.
    """
    periods, streams, locations = counts.shape
    ratios = np.zeros((locations, periods, len(impacts)))
    for location in range(locations):
        for back in range(periods):
            row = ratios[location, back]
            if back:
                row[:] = ratios[location, back - 1]
            for stream in range(streams):
                count = counts[periods - 1 - back, stream, location]
                baseline = baselines[periods - 1 - back, stream, location]
                if math.isnan(count + baseline):
                    continue
                shape = priors[stream, 0]
                cost = shape * math.log1p(baseline / priors[stream, 1])
                usual = _log_rising(shape, count)
                for impact in range(len(impacts)):
                    x = impacts[impact, stream]
                    if x != 1:
                        row[impact] += _log_rising(x * shape, count) - usual - (x - 1) * cost
    return ratios


@kernel
def _log_rising(shape: float, count: float) -> float:
    """ln Gamma(shape + count) - ln Gamma(shape), without losing digits when the shape is large."""
    if count <= _MULTIPLY_UP_TO and count == int(count):
        product = 1.0
        for step in range(int(count)):
            product *= shape + step
        return math.log(product)
    if shape < 1000:
        return math.lgamma(shape + count) - math.lgamma(shape)
    end = shape + count  # Stirling's series, with the two large terms taken together
    series = (1 / end - 1 / shape) / 12 - (1 / end**3 - 1 / shape**3) / 360
    return (shape - 0.5) * math.log1p(count / shape) + count * (math.log(end) - 1) + series


@kernel
def subset_sums(
    ratios: Floats,
    columns: Ints,
    sparsities: Floats,
    log_priors: Floats,
    members: Ints,
    starts: Ints,
) -> tuple[Floats, Floats]:
    """Each hypothesis's ln(prior x Bayes factor), and each location's P(affected | an event).

    Hypothesis h reads ln LR from `ratios[location, columns[h]]`.
    """
    locations, hypotheses = len(ratios), len(columns)
    evidence = np.empty(hypotheses)
    affected, log_scale = np.zeros(locations), -np.inf
    width = min(_BATCH, hypotheses)
    factors, mass = np.empty((locations, width)), np.empty((locations, width))
    for first in range(0, hypotheses, width):
        batch = slice(first, first + width)
        column, p = columns[batch], sparsities[batch]
        totals, shifts = np.zeros(len(p)), np.zeros(len(p))
        risky = _fill_factors(ratios, column, p, members, starts, factors)
        mass[:] = 0
        _sum_products(factors, np.flatnonzero(~risky), members, starts, totals, mass)
        if risky.any():
            _fill_log_factors(ratios, column, p, factors)
            shifts = _add_in_logs(factors, np.flatnonzero(risky), members, starts, totals, mass)
        shifts += log_priors[batch] - math.log(locations)
        evidence[batch] = shifts + np.log(totals)
        highest = max(log_scale, evidence[batch].max())
        affected *= math.exp(log_scale - highest)
        _add_affected(ratios, column, p, mass, np.exp(shifts - highest), affected)
        log_scale = highest
    return evidence, affected / np.exp(evidence - log_scale).sum()


@kernel
def _fill_factors(
    ratios: Floats, column: Ints, p: Floats, members: Ints, starts: Ints, factors: Floats
) -> Bools:
    """Fill `factors`, and say which centres cannot safely multiply them."""
    locations = len(ratios)
    rise, risky = np.zeros(locations), np.zeros(locations, dtype=np.bool_)
    for location in range(locations):
        ratio = 0.0
        for element in range(len(p)):
            if element == 0 or column[element] != column[element - 1]:
                log_ratio = ratios[location, column[element]]
                ratio = math.exp(min(log_ratio, _LARGEST_EXPONENT))
                rise[location] = max(rise[location], log_ratio)
                risky[location] |= log_ratio < -_SAFE
            factors[location, element] = 1 - p[element] + p[element] * ratio
    for centre in range(locations):
        most = 0.0
        for place in range(starts[centre], starts[centre + 1]):
            most += rise[members[place]]
        risky[centre] |= most > _SAFE
    return risky


@kernel
def _sum_products(
    factors: Floats, centres: Ints, members: Ints, starts: Ints, totals: Floats, mass: Floats
) -> None:
    """Add each neighbourhood's product, over the number of sizes, to the totals and its members."""
    elements = len(totals)
    terms = np.empty((np.diff(starts).max() + 1, elements))
    for centre in centres:
        near = members[starts[centre] : starts[centre + 1]]
        terms[0] = 1 / len(near)
        for size in range(len(near)):
            before, after, factor = terms[size], terms[size + 1], factors[near[size]]
            for element in range(elements):
                after[element] = before[element] * factor[element]
        _spread(terms, near, totals, mass)


@kernel
def _spread(terms: Floats, near: Ints, totals: Floats, mass: Floats) -> None:
    """The k-th nearest is in every neighbourhood of size k or more, whose terms are from row k."""
    larger = terms[0]
    larger[:] = 0
    for size in range(len(near), 0, -1):
        term, own = terms[size], mass[near[size - 1]]
        for element in range(len(totals)):
            larger[element] += term[element]
            own[element] += larger[element]
    totals += larger


@kernel
def _fill_log_factors(ratios: Floats, column: Ints, p: Floats, factors: Floats) -> None:
    for location in range(len(ratios)):
        for element in range(len(p)):
            log_ratio = ratios[location, column[element]]
            if p[element] == 1 or log_ratio > _LARGEST_EXPONENT:
                factors[location, element] = log_ratio + math.log(p[element])
            else:
                factors[location, element] = math.log(factors[location, element])


@kernel
def _add_in_logs(
    log_factors: Floats, centres: Ints, members: Ints, starts: Ints, totals: Floats, mass: Floats
) -> Floats:
    """As `_sum_products`, but leaves `totals` and `mass` divided by exp of the shifts returned."""
    elements = len(totals)
    terms = np.empty((np.diff(starts).max() + 1, elements))
    shifts = np.log(totals)
    for centre in centres:
        near = members[starts[centre] : starts[centre + 1]]
        _running_sums(log_factors, near, terms)
        for size in range(1, len(near) + 1):
            for element in range(elements):
                shifts[element] = max(shifts[element], terms[size, element])
    if totals.any():
        scales = np.exp(-shifts)
        totals *= scales
        for location in range(len(mass)):
            for element in range(elements):
                mass[location, element] *= scales[element]
    for centre in centres:
        near = members[starts[centre] : starts[centre + 1]]
        _running_sums(log_factors, near, terms)
        for size in range(1, len(near) + 1):
            for element in range(elements):
                below = terms[size, element] - shifts[element]
                terms[size, element] = math.exp(below) if below > -_LARGEST_EXPONENT else 0.0
        _spread(terms, near, totals, mass)
    return shifts


@kernel
def _running_sums(log_factors: Floats, near: Ints, terms: Floats) -> None:
    terms[0] = -math.log(len(near))
    for size in range(len(near)):
        before, after, factor = terms[size], terms[size + 1], log_factors[near[size]]
        for element in range(len(after)):
            after[element] = before[element] + factor[element]


@kernel
def _add_affected(
    ratios: Floats, column: Ints, p: Floats, mass: Floats, weights: Floats, affected: Floats
) -> None:
    """Within a neighbourhood, a location is affected with chance p LR / (1 - p + p LR)."""
    for location in range(len(ratios)):
        inverse, added = 0.0, 0.0
        for element in range(len(p)):
            if element == 0 or column[element] != column[element - 1]:
                inverse = math.exp(min(-ratios[location, column[element]], _LARGEST_EXPONENT))
            chance = p[element] / (p[element] + (1 - p[element]) * inverse)
            added += weights[element] * mass[location, element] * chance
        affected[location] += added
