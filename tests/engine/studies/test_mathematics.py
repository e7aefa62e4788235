"""Kernels against naive twins, and gradients against finite differences."""

import numpy as np
import pytest
from scipy import special, stats

from forewarn.data.adjacency import adjacency
from forewarn.studies import cusum, excess, own_trends, student
from forewarn.studies.fields import area_field, trend_field
from forewarn.studies.flagging import discoveries
from forewarn.studies.mixture import TrendChoice
from forewarn.studies.predictors import fill_gaps
from forewarn.studies.table import Table
from tests.engine.studies import naive
from tests.engine.studies.maps import archipelago, trending

MAP = archipelago()
LINKS = adjacency(MAP)


def ignore(share):
    pass


def table(mean):
    """With a gap, an area that never reports and one that never has a case."""
    counts = trending(unusual=[2], periods=7, mean=mean)
    expected = np.full(counts.shape, float(mean))
    counts[3, 1] = expected[3, 1] = counts[:, 5] = expected[:, 5] = counts[:, 6] = 0
    return Table(counts, expected)


def binary_data():
    random = np.random.default_rng(0)
    columns = random.normal(2, 3, (37, 16, 2))
    over = columns[..., 0] + 3 * random.standard_normal((37, 16)) > 4
    return columns, over, random.random((37, 16)) > 0.1


POSTERIORS = {
    "mixture": lambda t: TrendChoice(t, 0.3, cut=False, progress=ignore).posterior(MAP),
    "baystdetect": lambda t: TrendChoice(t, 0.3, cut=True, progress=ignore).posterior(MAP),
    "excess": lambda t: excess.excess_posterior(t, MAP, 0.3),
}


def assert_gradient(posterior, seed):
    point = posterior.start(seed)
    expected = naive.jacobian(lambda x: posterior.density(x)[0], point)
    np.testing.assert_allclose(posterior.density(point)[1], expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("mean", [0.7, 20])
@pytest.mark.parametrize("model", POSTERIORS)
def test_gradient_matches_finite_differences(model, mean, seed):
    assert_gradient(POSTERIORS[model](table(mean)), seed)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_exceedance_gradient_matches_finite_differences(seed):
    assert_gradient(student.regression(*binary_data(), LINKS, ignore).posterior, seed)


def assert_prior(field, log_prior):
    """The field's density is `log_prior` after the change of variables, up to a constant."""
    scales, gaps = len(field.scale_names), []
    for seed in range(4):
        point = field.start(np.random.default_rng(seed))
        placed, slope = field.values(point), np.zeros(field.size - scales)
        stretching = naive.jacobian(lambda x: field.values(x)[0], point)[:, scales:]
        expected = log_prior(placed[0], *np.exp(point[:scales])) + np.linalg.slogdet(stretching)[1]
        expected += naive.log_half_normal(point[:scales])
        gaps.append(field.density(point, placed, slope, np.empty(field.size)) - expected)
    assert np.ptp(gaps) < 1e-3


def test_area_effects_have_a_bym_prior_on_a_map_with_islands():
    random = np.random.default_rng(0)
    structure = naive.car_covariance(LINKS.toarray(), [range(12), [12, 13, 14], [15]])

    def log_prior(values, spatial, unstructured):
        covariance = spatial**2 * structure + unstructured**2 * np.eye(16) + 1e5
        return stats.multivariate_normal.logpdf(values, cov=covariance)

    assert_prior(area_field(LINKS, random.normal(0, 0.3, 16), random.uniform(1, 90, 16)), log_prior)


def test_the_common_trend_has_a_random_walk_prior_held_near_zero():
    random = np.random.default_rng(0)
    precision = random.uniform(20, 90, 9)

    def log_prior(values, step):
        centre = stats.norm.logpdf(
            np.average(values, weights=precision), 0, precision.sum() ** -0.5
        )
        return stats.norm.logpdf(np.diff(values), 0, step).sum() + centre

    assert_prior(trend_field(random.normal(0, 0.3, 9), precision), log_prior)


@pytest.mark.parametrize("counts", [[12, 20, 0, 9, 15], [0, 2, 0, 1, 0], [0, 0, 0, 0, 0]])
def test_own_trend_evidence_matches_averaging_over_the_prior(counts):
    counts, expected = np.array(counts, dtype=float), np.array([10.0, 12, 0, 11, 9])
    walks = np.random.default_rng(0).standard_normal((200_000, 5)).cumsum(axis=1)
    steps = [0.005, 0.1, 0.5]
    averaged = [naive.shape_evidence(counts, expected, step, walks) for step in steps]
    found = own_trends.shape_evidence(counts, expected, np.log(steps))
    np.testing.assert_allclose(found, averaged, atol=0.03)


def test_own_trends_are_drawn_around_the_peak_with_its_curvature():
    counts, expected = np.array([12.0, 30, 0, 9, 0]), np.array([10.0, 12, 0, 11, 9])
    peak, covariance = naive.walk_posterior(counts, expected, 0.4)
    noise, chosen = np.vstack([np.zeros(5), np.eye(5)]), np.ones(6, dtype=np.int64)
    draws = own_trends.draw_trends(counts, expected, np.log([0.1, 0.4]), chosen, noise)
    np.testing.assert_allclose(draws[0], peak, atol=1e-6)
    np.testing.assert_allclose((draws[1:] - peak).T @ (draws[1:] - peak), covariance, atol=1e-6)


def test_mixture_probability_is_bayes_rule_on_the_two_shapes():
    data, trend = table(3), 0.3 * np.sin(np.arange(7.0))
    weights = special.softmax(stats.norm.logpdf(own_trends.LOG_STEPS, -1, np.hypot(0.2, 0.5)))
    expected = []
    for counts, means in zip(data.counts.T.copy(), data.expected.T.copy(), strict=True):
        own = weights @ np.exp(own_trends.shape_evidence(counts, means, own_trends.LOG_STEPS))
        common = np.prod((np.exp(trend) / max(means @ np.exp(trend), 1e-9)) ** counts)
        expected.append(0.3 * own / (0.3 * own + 0.7 * common))
    choice = TrendChoice(data, 0.3, cut=False, progress=ignore)
    found = choice.unusual(np.zeros(16), trend, np.array([-1, np.log(0.5)]))
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("sd", [0.02, 0.3, 0.8])
@pytest.mark.parametrize(("count", "mean"), [(0, 0.3), (3, 1), (0, 40), (60, 25), (5000, 4000)])
def test_a_cell_effect_is_integrated_out_accurately(count, mean, sd):
    height = excess.cell_evidence(np.array([[1.0 * count]]), np.array([[1.0 * mean]]), sd**2)[0][0]
    height += count * np.log(mean) - special.gammaln(count + 1)
    assert height == pytest.approx(naive.poisson_lognormal(count, mean, sd), abs=0.01)


def test_the_link_is_students_t_far_into_its_tail():
    x = np.array([-1e4, -30, -1, 0, 0.5, 12])
    np.testing.assert_allclose(student.cdf(x), stats.t.cdf(x, 4), rtol=1e-10)


def test_exceedance_likelihood_is_bernoulli_over_the_cells_used():
    columns, over, used = binary_data()
    signs, effects = used * np.where(over, 1.0, -1.0), np.linspace(-3, 1, 16)
    coefficients = np.array([0.7, -0.2])
    chances = stats.t.cdf(effects + columns @ coefficients, 4)
    expected = stats.bernoulli.logpmf(over, chances)[used].sum() - (coefficients**2).sum() / 200
    found = student._terms(columns.transpose(0, 2, 1).copy(), signs, effects, coefficients)[0]
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_cusum_peak_is_the_best_run_of_periods(seed):
    random = np.random.default_rng(seed)
    means = random.uniform(1, 20, 10)
    counts = random.poisson(1.3 * means).astype(float)
    levelled = means * counts.sum() / means.sum()
    for own_level, against in ((False, means), (True, levelled)):
        expected = naive.cusum_peak(counts, against, 1.5)
        assert cusum.peak(counts, means, 1.5, own_level) == pytest.approx(expected)


def test_gaps_take_the_neighbours_mean_or_else_everyones():
    values = trending()
    values[np.random.default_rng(0).random(values.shape) < 0.4] = np.nan
    values[2] = values[5, 15] = np.nan
    np.testing.assert_allclose(fill_gaps(values, LINKS), naive.filled(values, LINKS.toarray()))


@pytest.mark.parametrize(
    ("probability", "listed"),
    [
        ([0.7, 1, 0.9, 0.99], [1, 2, 3]),
        ([0.9, 0.2], []),
        ([1, 0.91, 0.91], [0]),
        ([1] * 40 + [0.3], list(range(40))),
    ],
    ids=["the longest list", "none", "ties go together", "never the more likely usual"],
)
def test_discoveries_keep_the_expected_false_share_under_the_rate(probability, listed):
    assert np.flatnonzero(discoveries(np.array(probability), 0.05)).tolist() == listed
