"""An unusual area is one that varies more around the common trend (Redman 2016, section 7).

Each cell's own effect is integrated out by Laplace's method, and each area's class is summed out.
The model's own parameters are the logs of the usual standard deviation and of the excess over it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from forewarn.arrays import Floats, kernel
from forewarn.data.geography import Locations
from forewarn.studies.base import Fit, Study
from forewarn.studies.flagging import discoveries
from forewarn.studies.posterior import Posterior
from forewarn.studies.results import Band
from forewarn.studies.sampling import sample
from forewarn.studies.table import Table, tabulate

_USUAL_PRIOR_SD = 0.1
_EXCESS_PRIOR_SD = 1.0
_MOST_STEPS = 100

_Terms = tuple[float, tuple[Floats, Floats, Floats], Floats]


def excess_posterior(table: Table, locations: Locations, prior: float) -> Posterior:
    terms = _terms_of(table, prior)
    # An area's level is known less well when its counts scatter, whichever class it is in.
    scatter = np.where(table.misfit > 2 * table.dispersion, table.misfit, table.dispersion)
    fields = table.fields(locations, scatter)
    return Posterior(fields, lambda *point: terms(*point)[:2], np.log([0.05, 0.4]))


def fit_excess(study: Study) -> Fit:
    settings, table = study.settings, tabulate(study)
    posterior = excess_posterior(table, study.locations, settings.prior_share)
    fitted = sample(posterior, settings, study.stage(0, 0.92))
    levels, trend, own = (fitted.draws[name] for name in ("area", "trend", "own"))

    terms, unusual = _terms_of(table, settings.prior_share), np.empty_like(levels)
    for index, draw in enumerate(zip(levels, trend, own, strict=True)):
        study.stage(0.92, 0.96)(index / len(own))
        unusual[index] = terms(*draw)[2]
    usual_sd, unusual_sd = np.exp(own).cumsum(axis=1).T
    random, trends = np.random.default_rng(settings.seed), []
    for area, level in enumerate(levels.T):
        study.stage(0.96, 1)(area / levels.shape[1])
        chosen = random.random(len(own)) < unusual[:, area]
        variances = np.square(np.where(chosen, unusual_sd, usual_sd))
        means = table.expected[:, area] * np.exp(level[:, None] + trend)
        noise = random.standard_normal(means.shape)
        effects = _draw_effects(table.counts[:, area].copy(), means, variances, noise)
        trends.append(Band.of(np.exp(trend + effects + (level - level.mean())[:, None])))

    probability = unusual.mean(axis=0)
    scales = {"usual_sd": Band.of(usual_sd), "unusual_sd": Band.of(unusual_sd)}
    return Fit(
        probability=probability,
        flagged=discoveries(probability, settings.false_discovery_rate),
        common=Band.of(np.exp(trend)),
        trends=trends,
        observed=table.ratios(np.exp(levels.mean(axis=0))),
        coefficients={**fitted.scales(), **scales},
        diagnostics=fitted.diagnostics,
    )


def _terms_of(table: Table, prior: float) -> Callable[..., _Terms]:
    counts, expected = table.counts.T.copy(), table.expected.T.copy()
    return partial(_terms, counts, expected, float(special.logit(prior)))


@kernel
def _peaks(counts: Floats, means: Floats, variance: float, effects: Floats, rates: Floats) -> None:
    """Fills in each cell's likeliest effect, and its mean with that effect.

    Newton's method, with exp(x) taken as a power of a series so that the loop runs in vectors.
    """
    for cell in range(len(counts)):
        effects[cell], rates[cell] = 0.0, means[cell]
    for _ in range(_MOST_STEPS):
        moving = 0
        for cell in range(len(counts)):
            gap = variance * (counts[cell] - rates[cell]) - effects[cell]
            step = min(max(gap / (1 + variance * rates[cell]), -1.0), 1.0)
            x = step / 16
            factor = 1 + x * (1 / 5) * (1 + x * (1 / 6) * (1 + x * (1 / 7)))
            factor = 1 + x * (1 + x * 0.5 * (1 + x * (1 / 3) * (1 + x * 0.25 * factor)))
            effects[cell] += step
            rates[cell] *= factor**16
            moving += abs(step) > 1e-5
        if not moving:
            break


@kernel
def cell_evidence(counts: Floats, means: Floats, variance: float) -> tuple[Floats, Floats, Floats]:
    """For Poisson cells [area, period] with normal effects on their log means: each area's log
    likelihood less sum(counts * log(means)), its slope in each log mean, and in the variance.
    """
    effects, rates = np.empty_like(means), np.empty_like(means)
    flat_counts, flat_means = counts.ravel(), means.ravel()
    flat_effects, flat_rates = effects.ravel(), rates.ravel()
    for first in range(0, means.size, 64):  # a block stops as soon as its own cells have settled
        block = slice(first, first + 64)
        _peaks(
            flat_counts[block], flat_means[block], variance, flat_effects[block], flat_rates[block]
        )
    heights, by_variance, slopes = np.empty(len(means)), np.empty(len(means)), np.empty_like(means)
    for i in range(len(means)):
        height, slope, curvatures = 0.0, 0.0, 1.0
        for t in range(means.shape[1]):
            rate, gap = rates[i, t], counts[i, t] - rates[i, t]
            damping = 1 / (1 + variance * rate)
            height += effects[i, t] * (counts[i, t] - gap / 2) - rate
            slopes[i, t] = gap - variance * rate * damping**2 / 2
            slope += (gap**2 - rate * damping * (1 + variance * gap * damping)) / 2
            curvatures *= damping
            if curvatures < 1e-200:  # one logarithm serves many cells
                height, curvatures = height + np.log(curvatures) / 2, 1.0
        heights[i], by_variance[i] = height + np.log(curvatures) / 2, slope
    return heights, slopes, by_variance


@kernel
def _terms(
    counts: Floats, expected: Floats, prior_odds: float, levels: Floats, trend: Floats, own: Floats
) -> _Terms:
    """The log likelihood, its slopes, and each area's probability of being unusual."""
    usual_sd, excess = np.exp(own[0]), np.exp(own[1])
    means, factors = np.empty_like(expected), np.exp(trend)
    density = 0.0
    for i in range(len(levels)):
        risk = np.exp(levels[i])
        for t in range(len(trend)):
            means[i, t] = expected[i, t] * risk * factors[t]
            density += counts[i, t] * (levels[i] + trend[t])
    calm, calm_slopes, by_calm = cell_evidence(counts, means, usual_sd**2)
    wild, wild_slopes, by_wild = cell_evidence(counts, means, (usual_sd + excess) ** 2)

    on_levels, on_trend = np.zeros(len(levels)), np.zeros(len(trend))
    unusual, on_calm_sd, on_wild_sd = np.empty(len(levels)), 0.0, 0.0
    for i in range(len(levels)):
        odds = prior_odds + wild[i] - calm[i]
        density += calm[i] + np.logaddexp(0.0, odds)
        share = unusual[i] = 1 / (1 + np.exp(-odds))
        on_calm_sd += (1 - share) * by_calm[i] * 2 * usual_sd
        on_wild_sd += share * by_wild[i] * 2 * (usual_sd + excess)
        for t in range(len(trend)):
            slope = (1 - share) * calm_slopes[i, t] + share * wild_slopes[i, t]
            on_levels[i] += slope
            on_trend[t] += slope

    squares = (usual_sd / _USUAL_PRIOR_SD) ** 2, (excess / _EXCESS_PRIOR_SD) ** 2
    density += own[0] + own[1] - (squares[0] + squares[1]) / 2
    on_own = np.empty(2)
    on_own[0] = (on_calm_sd + on_wild_sd) * usual_sd + 1 - squares[0]
    on_own[1] = on_wild_sd * excess + 1 - squares[1]
    return density, (on_levels, on_trend, on_own), unusual


@kernel
def _draw_effects(counts: Floats, means: Floats, variances: Floats, noise: Floats) -> Floats:
    """[draw, period]: one area's cell effects."""
    effects, rates = np.empty_like(means), np.empty(len(counts))
    for draw in range(len(means)):
        _peaks(counts, means[draw], variances[draw], effects[draw], rates)
        for t in range(len(counts)):
            effects[draw, t] += noise[draw, t] / np.sqrt(rates[t] + 1 / variances[draw])
    return effects
