"""Each kernel against its naive twin, and the Gaussian process against scikit-learn."""

from statistics import median

import numpy as np
import pytest
from scipy.signal import lombscargle
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ExpSineSquared, WhiteKernel

from forewarn.forecast import band, cleaning, gp, holt_winters, robust, seasonal
from forewarn.scan.scores import bounds
from tests.engine.forecast import naive
from tests.support.build import panel

pytestmark = pytest.mark.parametrize("seed", range(3))


def ragged(seed, periods, gaps=0.2):
    """Five series, from nearly all zeros to large and erratic, with gaps."""
    random = np.random.default_rng(seed)
    rates = np.array([0.1, 1, 5, 50, 900]) * random.lognormal(0, 0.8, (periods, 5))
    return np.where(random.random(rates.shape) < gaps, np.nan, random.poisson(rates))


def test_seasonal_totals_match_their_twin(seed):
    series, slots = ragged(seed, 40), np.arange(40) % 7
    wanted, left_out = np.array([0, 3, 3, 9]), np.array([-1, 3, 10, -1])
    found = np.stack(seasonal.clipped_totals(series, slots, wanted, left_out), axis=-1)
    for target, column in np.ndindex(4, 5):
        rows = [r for r in range(40) if slots[r] == wanted[target] and r != left_out[target]]
        assert found[target, column] == pytest.approx(naive.clipped_total(series[rows, column]))


def test_grouped_sums_medians_and_robust_totals_match_their_twins(seed):
    random = np.random.default_rng(seed)
    counts, labels = ragged(seed, 70), random.integers(0, 8, 70)
    exposure = random.uniform(0.5, 2, counts.shape)
    noise, groups = random.uniform(1, 3, 5), robust.grouped(labels, 9)
    sums, medians = robust.sums(counts, groups), robust.medians(counts, groups)
    totals = np.stack(robust.robust_totals(counts, exposure, groups, noise), axis=-1)
    for cell in np.ndindex(9, 5):
        rows, column = labels == cell[0], cell[1]
        values = counts[rows, column]
        assert sums[cell] == sum(naive.known(values))
        assert medians[cell] == pytest.approx(median(naive.known(values) or [np.nan]), nan_ok=True)
        twin = naive.robust_total(values, exposure[rows, column], noise[column])
        assert totals[cell] == pytest.approx(twin)


def test_the_fitted_excess_is_the_least_that_covers_95_percent(seed):
    counts = ragged(seed, 400)[:, 2:]
    expected = np.broadcast_to(np.nanmean(counts, axis=0), counts.shape)
    excess, known = band.fit_excess(counts, expected), (~np.isnan(counts)).sum(axis=0)

    def covered(excess):
        lower, upper = band.band(expected, excess)
        return ((lower <= counts) & (counts <= upper)).sum(axis=0) / (known + 1)

    assert (covered(excess * 1.0001) >= 0.95).all()
    assert (covered(excess * 0.9999) < 0.95).all()


def test_holt_winters_chooses_and_extrapolates_like_its_twin(seed):
    series, phases = ragged(seed, 45).T.copy() + 1, np.arange(45) % 7
    candidates, steps = np.random.default_rng(seed).random((6, 3)), np.arange(1, 12)
    chosen, _ = holt_winters._fit(series, phases, 7, 9, candidates)
    made = holt_winters.extrapolate(series, phases, 7, chosen, steps, (44 + steps) % 7)
    for row, values in enumerate(series):
        errors = [naive.holt_winters_error(values, 7, each, 9) for each in candidates]
        np.testing.assert_array_equal(chosen[row], candidates[np.argmin(errors)])
        assert made[row] == pytest.approx(naive.holt_winters(values, 7, chosen[row], 44, steps))


def sklearn_gp(shape, noise, values):
    (day, daily), (week, weekly) = shape.cycles
    kernel = ExpSineSquared(daily, day) * ExpSineSquared(weekly, week)
    kernel += shape.drift_weight * RBF(shape.drift_length) + WhiteKernel(noise)
    times = np.flatnonzero(~np.isnan(values))
    return GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(
        times[:, None], values[times]
    )


def test_gp_posterior_is_exact_with_and_without_gaps(seed):
    series = np.sqrt(ragged(seed, 200, gaps=0))
    series[20:60, 1:3], series[-30:, 3], series[::7, 4] = np.nan, np.nan, np.nan
    shape, noises = gp.COVARIANCES["hour"][5 * seed], gp.NOISES[[2, 5, 9, 5, 12]]
    times = np.repeat(np.arange(230)[:, None], 2, axis=1)
    means, variances, _ = gp.posterior(shape, noises, times[:200], times[200:], series)
    for column, noise in enumerate(noises):
        twin = sklearn_gp(shape, noise, series[:, column])
        mean, deviation = twin.predict(times[200:, :1], return_std=True)
        scale = twin.y_train_ @ twin.alpha_ / len(twin.alpha_)
        np.testing.assert_allclose(means[:, column], mean, atol=1e-6)
        np.testing.assert_allclose(variances[:, column], scale * deviation**2, rtol=1e-6)


def test_gp_takes_the_setting_of_highest_marginal_likelihood(seed):
    wave = 1.2 + np.sin(np.arange(72) * np.pi / 12) ** (1 + 2 * seed)
    counts = np.random.default_rng(seed).poisson(10 ** (seed + 1) * wave)
    model, roots = gp.GaussianProcess(panel(counts[:, None], "hour")), np.sqrt(counts + 0.375)
    likelihoods = np.empty((len(gp.COVARIANCES["hour"]), len(gp.NOISES)))
    for shape, noise in np.ndindex(likelihoods.shape):
        twin = sklearn_gp(gp.COVARIANCES["hour"][shape], gp.NOISES[noise], roots - roots.mean())
        scale = twin.y_train_ @ twin.alpha_ / 72
        likelihoods[shape, noise] = -36 * np.log(scale) - np.log(np.diag(twin.L_)).sum()
    chosen = likelihoods[model.shape_index[0], model.noise_index[0]]
    assert chosen == pytest.approx(likelihoods.max())


def test_the_outlier_rule_matches_its_twin(seed):
    series = ragged(seed, 200).T.copy()
    cleaned = cleaning.blank_outliers(series)
    assert np.isnan(cleaned).sum() > np.isnan(series).sum()
    np.testing.assert_array_equal(cleaned, [naive.without_outliers(row) for row in series])


def test_the_daily_peak_agrees_with_scipys_periodogram(seed):
    hours = np.arange(350.0)
    series = np.random.default_rng(seed).normal(size=(40, 350))
    series += np.linspace(0, 0.7, 40)[:, None] * np.sin(hours * np.pi / 12 + seed)
    powers = np.array(
        [lombscargle(hours, s, [np.pi / 12], normalize=True, floating_mean=True) for s in series]
    ).ravel()
    peaked = 175 * (1 - powers) ** (347 / 2) < 0.01
    assert 5 < peaked.sum() < 35
    np.testing.assert_array_equal(cleaning.has_daily_peak(series), peaked)


def test_fault_blanking_matches_its_twin(seed):
    series, slots = ragged(seed, 700, gaps=0.05).T.copy(), np.arange(700) % 168
    series[:, 50:80], series[:, 150 : 300 + 20 * seed], series[:, 620 - 60 * seed :] = 0, 0, 0
    series[:, 400:403], series[:, 420:424] = 10_000, 10_000
    usual = np.repeat([[0.0], [1], [0], [50], [900]], 168, axis=1)
    cleaned, dead = cleaning.blank_faults(series, slots, usual)
    for row, values in enumerate(series):
        twin, twin_dead = naive.without_faults(values, usual[row, slots])
        np.testing.assert_array_equal(cleaned[row], twin)
        assert dead[row] == twin_dead


@pytest.mark.parametrize("busier", [True, False])
def test_bounded_scores_match_their_twin(seed, busier):
    random = np.random.default_rng(seed)
    observed = ragged(seed, 12).reshape(6, 2, 5)
    expected = (
        np.nan_to_num(observed + 1) * random.uniform(0.5, 1, (6, 2, 5)) * (0.4 if busier else 3)
    )
    upper, level = expected * random.uniform(1, 2, (6, 2, 5)), random.uniform(0.8, 1.2, (6, 2, 1))
    members, twin = np.array([0, 2, 3]), np.zeros(4)
    for stream in (0, 1):
        arrays = np.broadcast_arrays(observed, expected, upper, level)
        cells = np.array([values[2:, stream, members].ravel() for values in arrays])
        twin += naive.bounded_scores(*cells[:, ~np.isnan(cells[0])], busier, bounds.CORRELATION)
    found = bounds.bounded_scores(
        observed, expected, upper, level, 2, np.arange(2), members, busier
    )
    assert found == pytest.approx(twin)
    assert found[2] > 0
