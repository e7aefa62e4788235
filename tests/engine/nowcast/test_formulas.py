"""Each step of a nowcast against its naive twin."""

import numpy as np
import pytest
from scipy import stats

from forewarn.nowcast import delay, gaps, level
from forewarn.nowcast.backtest import interval_score
from forewarn.nowcast.spread import Expected, quantiles_of
from forewarn.nowcast.table import LEVELS
from forewarn.nowcast.triangle import triangle_of
from tests.engine.nowcast import naive
from tests.support import late

SEEDS = pytest.mark.parametrize("seed", range(3))


@SEEDS
def test_the_triangle_holds_each_count_as_it_stood(seed):
    rows = late.versions(late.arrivals(np.full((20, 2), 5), seed=seed))
    now = late.MONDAY + 17
    triangle = triangle_of(late.reading_of(rows).revisions, now, 4, 20)
    np.testing.assert_array_equal(triangle.known, naive.known(rows, ["L0", "L1"], now, 4, 20))


@SEEDS
def test_a_weekends_backlog_is_spread_over_it(seed):
    is_closed, means = np.arange(60) % 7 >= 5, np.random.default_rng(seed).uniform(50, 500, (40, 1))
    arrived = late.held_back(late.arrivals(means, seed=seed), is_closed[:, None])
    revisions = late.reading_of(late.versions(arrived)).revisions
    known = triangle_of(revisions, late.MONDAY + 39, 4, 26).known
    filled = gaps.without_gaps(known, gaps.silences(known, 28), 7)
    right = naive.spread_over(arrived[:, :5, 0], is_closed)
    by_row = [[right[day - age, age] for age in range(5)] for day in range(14, 40)]
    np.testing.assert_allclose(filled[..., 0], by_row)


@SEEDS
def test_pooled_hazards(seed):
    rng = np.random.default_rng(seed)
    counts = rng.uniform(0, 400, (9, 3, 2, 3))
    reports = counts * rng.uniform(0, 0.4, counts.shape)
    priors = delay.BAND_STARTS, delay.PRIOR_IN_A_BAND, delay.PRIOR_AT_ONE_AGE
    np.testing.assert_allclose(
        delay.pooled(reports, counts), naive.pooled(reports, counts, *priors)
    )


@SEEDS
def test_shares(seed):
    rng = np.random.default_rng(seed)
    hazards, slots = rng.uniform(-0.1, 0.6, (6, 7, 1)), rng.integers(7, size=(7, 6))
    until = np.arange(7) + rng.integers(8)
    shares, _ = delay.Hazards(np.log1p(-hazards), np.zeros((6, 1))).shares(slots, until)
    right = [naive.share(hazards[..., 0], slots, age, until[age]) for age in range(7)]
    np.testing.assert_allclose(shares[:, 0], right)


@SEEDS
def test_levels(seed):
    rng = np.random.default_rng(seed)
    counts, shares = rng.poisson(9, (12, 1)).astype(float), rng.uniform(0, 1, (5, 1))
    right = [naive.level(counts[:, 0], shares[:, 0], age) for age in range(5)]
    found, _ = level.levels(counts, shares, np.zeros(12, dtype=int), 1)
    np.testing.assert_allclose(found[:, 0], right, rtol=0.01)


@pytest.mark.parametrize("mean", [0.01, 0.3, 2, 15, 400])
def test_a_band_is_never_much_narrower_than_a_poisson_count(mean):
    expected = Expected(np.full((1, 1), mean), *np.zeros((2, 1, 1)))
    found = quantiles_of(np.full((1, 1), 7), expected, np.zeros((1, 1)), LEVELS)[0, 0]
    np.testing.assert_allclose(found, 7 + stats.poisson.ppf(LEVELS, mean), atol=1)


def test_the_score_of_a_certain_forecast_is_its_error():
    assert interval_score(np.full((2, 7), 10.0), np.array([4, 13])) == pytest.approx([6, 3])
