"""The default score against a twin that follows docs/model.md cell by cell."""

import math
from itertools import product

import numpy as np
import pytest

from forewarn.scan.regions.circles import circles
from forewarn.scan.scores.overdispersed import kernels
from tests.support import build

RULES = CAUTION, CORRELATION, MOST_FOR_SIZE = 2.0, 0.1, 3.0


def twin(counts, expected, deviations, scales, by_size):
    """One stream of one region and window, as [period, location]: its signed score and heat."""
    cells = [cell for cell in np.ndindex(counts.shape) if counts[cell] + expected[cell] >= 0]
    seen, due = (sum(values[cell] for cell in cells) for values in (counts, expected))
    level, typical, least, weight = scales[0 if seen > due else 1]
    mean, sign = due * level, 1 if seen > due else -1
    if not cells or (seen - mean) * sign <= 0:
        return 0, 0
    # Each location's periods are correlated, and then the locations' totals are.
    parts = [
        math.sqrt(
            sum(
                deviations[one] * deviations[other] * (1 if one == other else CORRELATION)
                for one, other in product(cells, cells)
                if one[1] == other[1] == place
            )
        )
        for place in range(counts.shape[1])
    ]
    pairs = product(enumerate(parts), repeat=2)
    variance = mean + level**2 * sum(
        a * b * (1 if i == j else CORRELATION) for (i, a), (j, b) in pairs
    )
    heat = sign * (seen - mean) ** 2 / variance / 2
    upper = mean + CAUTION * math.sqrt(variance) + 1
    bound = upper if sign > 0 else mean**2 / upper
    if abs(seen - mean) < least or (seen - bound) * sign <= 0:
        return 0, heat
    llr = (seen * math.log(seen / bound) if seen else 0) + bound - seen
    own = variance / mean
    scale = max(typical, own / MOST_FOR_SIZE)
    return sign * weight * llr / (scale if by_size else math.sqrt(own * scale)), heat


@pytest.mark.parametrize("seed", range(5))
def test_every_regions_score_window_and_heat_match_the_twin(seed):
    by_size = float(seed % 2)
    random, lengths = np.random.default_rng(seed), np.array([1, 2, 4])
    expected = random.lognormal(2, 1.5, (5, 2, 7))
    counts = random.poisson(expected * random.lognormal(0, 1, (1, 2, 7))).astype(float)
    counts[random.random(counts.shape) < 0.15] = np.nan
    deviations = random.uniform(0, 0.4, expected.shape) * expected
    scales = random.uniform([1, 1, 0, 0.5], [1.4, 3, 8, 1], (2, 2, 3, 4))
    scales[1, ..., 0] **= -1
    regions = circles(build.points(random.random((7, 2))).locations, 4, None)
    sums = kernels.window_sums(counts, expected, deviations, lengths, CORRELATION)
    found = kernels.score_regions(
        sums, scales, (*RULES, by_size), regions.unit, regions.rows, regions.scored, True
    )
    assert (found[0] > 0).any() and (found[0] < 0).any()
    for node in np.flatnonzero(regions.scored):
        inside, totals, heat = regions.members(node), [], 0
        for window, length in enumerate(lengths):
            arrays = [values[-length:, :, inside] for values in (counts, expected, deviations)]
            each = [
                twin(*(a[:, s] for a in arrays), scales[:, s, window], by_size) for s in range(2)
            ]
            rise, fall = (sum(side(score, 0) for score, _ in each) for side in (max, min))
            totals.append(max(rise, fall, key=abs))
            heat += sum(value for _, value in each) / len(lengths)
        best = max(totals, key=abs)
        assert [values[node] for values in found] == pytest.approx([best, totals.index(best), heat])
