"""Each kernel beside a slow, obvious twin."""

import numpy as np
import pytest

from forewarn.scan.regions.circles import circles
from forewarn.scan.regions.rectangles import rectangles
from forewarn.scan.scores.overdispersed import kernels, noise, series
from tests.support import build


def naive_scores(seen, due, members, windows, correlation, pseudocount):
    """[window, direction] for one region. A further window is the longest with its lead-up."""
    scores = np.zeros((len(seen), 2))
    for window, stream in np.ndindex(seen.shape[:2]):
        means = due[window, stream, members]
        count, mean = seen[window, stream, members].sum() + pseudocount, means.sum() + pseudocount
        covariance = correlation * np.sqrt(np.outer(means, means))
        np.fill_diagonal(covariance, means)
        if len(members):
            llr = count * np.log(count / mean) + mean - count
            scores[window, int(count < mean)] += llr * means.sum() / covariance.sum()
    if len(seen) > windows:
        own = scores[windows - 1, 0]
        scores[windows - 1, 0] = max(own, min(scores[-1, 0], 3 * own))
    return scores[:windows]


@pytest.mark.parametrize("seed", range(8))
def test_regions_score_as_their_twin_does(seed):
    random = np.random.default_rng(seed)
    places, windows, streams = build.points(random.random((12, 2))).locations, 4, 1 + seed % 2
    regions = circles(places, 5, None) if seed & 2 else rectangles(places.xy, 4)
    due = random.gamma(2, 5, (windows + seed // 4, streams, 12))
    seen = due * random.gamma(8, 1 / 8, due.shape)
    sums = kernels.by_unit(seen, due, regions.unit_of, regions.units)
    for heat in (False, True):
        best, window, _ = kernels.score_regions(
            sums, windows, np.full(streams, 0.1), np.full(streams, 0.7), regions.unit,
            regions.rows, regions.scored, True, True, heat,
        )  # fmt: skip
        for node in np.flatnonzero(regions.scored):
            twin = naive_scores(seen, due, regions.members(node), windows, 0.1, 0.7)
            assert abs(best[node]) == pytest.approx(twin.max())
            assert twin[window[node], int(best[node] < 0)] == twin.max()


def test_shrunk_totals_match_their_twin():
    random = np.random.default_rng(0)
    expected, dispersion = random.gamma(2, 20, (9, 2, 4)), 1 + random.gamma(2, 2, (9, 2, 4))
    observed = random.poisson(expected * random.gamma(2, 0.5, expected.shape)).astype(float)
    observed[3, 1] = np.nan
    tails = np.array([4.0, 50.0])
    due = expected / dispersion + 0 * observed
    deviation = np.sqrt(due + 3 / 8)
    t = (observed - expected) / dispersion / deviation
    normal = np.sign(t) * np.sqrt(tails[:, None] * np.log1p(t**2 / tails[:, None]))
    totals = noise.shrunk_totals(observed, expected, dispersion, tails)
    assert totals[1:, 0] == pytest.approx(np.nancumsum(due + normal * deviation, axis=0))
    assert totals[1:, 1] == pytest.approx(np.nancumsum(due, axis=0))


def test_scales_match_the_plain_means_and_ignore_an_event():
    random, truth = np.random.default_rng(0), np.array([2, 3, 4, 3, 60.0])
    squared = (1 + truth) * random.chisquare(1, (3000, 5))
    twin, ones = squared.mean(axis=0) - 1, np.ones_like(squared)
    squared[:100, 0] = 1e4
    fitted = noise.fitted_scales(squared, ones, ones, ones[:, 0].copy(), np.full(5, 3.0), 1.0, 1e-4)
    assert fitted == pytest.approx(twin, rel=0.1)


def test_the_level_matches_the_plain_ratio_of_the_unaffected():
    random = np.random.default_rng(0)
    expected = random.gamma(5, 200, (4, 30))
    observed = random.poisson(expected * np.array([[0.1], [0.8], [1], [3]])).astype(float)
    twin = observed[:, 6:].sum(axis=1) / expected[:, 6:].sum(axis=1)
    observed[:, :5] *= 5
    observed[:, 5] = np.nan
    assert series.robust_ratios(observed, expected, 0 * expected) == pytest.approx(twin, rel=0.04)
