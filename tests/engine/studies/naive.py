"""Slow, obvious versions of the studies' mathematics, which share no code with them."""

import numpy as np
from scipy import optimize, special, stats


def jacobian(function, point):
    """Central differences; the last axis is the point's."""
    step = 1e-5
    nudges = step * np.eye(len(point))
    return np.stack([(function(point + n) - function(point - n)) / (2 * step) for n in nudges], -1)


def path_laplacian(count):
    differences = np.diff(np.eye(count), axis=0)
    return differences.T @ differences


def car_covariance(links, groups):
    """`groups` lists each connected part's members, the largest first."""
    covariance = np.zeros(links.shape)
    for rank, members in enumerate(groups):
        inside = np.ix_(members, members)
        block = np.linalg.pinv(np.diag(links[inside].sum(axis=1)) - links[inside])
        if len(members) > 1:
            block /= stats.gmean(np.diag(block))
        covariance[inside] = block + (rank > 0)
    return covariance


def log_half_normal(log_scale):
    """The density of the log of a standard half-normal scale."""
    return np.sum(stats.halfnorm.logpdf(np.exp(log_scale)) + log_scale)


def shape_evidence(counts, expected, step_sd, walks):
    """The mean likelihood of the shares over random walks from the prior."""
    trends = step_sd * walks
    heights = trends @ counts - counts.sum() * np.log(np.exp(trends) @ expected)
    return special.logsumexp(heights) - np.log(len(walks))


def walk_posterior(counts, expected, step_sd):
    """The peak of a Poisson random walk's posterior, and the inverse curvature there."""
    prior = path_laplacian(len(counts)) / step_sd**2
    peak = optimize.root(
        lambda x: counts - expected * np.exp(x) - prior @ x, np.zeros(len(counts))
    ).x
    return peak, np.linalg.inv(prior + np.diag(expected * np.exp(peak)))


def poisson_lognormal(count, mean, sd):
    """The log probability of a count, by summing over a fine grid of effects."""
    effects, width = np.linspace(-12, 12, 24_001, retstep=True)
    heights = stats.poisson.logpmf(count, mean * np.exp(sd * effects)) + stats.norm.logpdf(effects)
    return special.logsumexp(heights) + np.log(width)


def cusum_peak(counts, means, ratio):
    """The best sum of log likelihood ratios over any run of periods."""
    gains = stats.poisson.logpmf(counts, ratio * means) - stats.poisson.logpmf(counts, means)
    return max(gains[a:b].sum() for b in range(len(gains) + 1) for a in range(b + 1))


def filled(values, links):
    result = values.copy()
    for period, area in zip(*np.nonzero(np.isnan(values)), strict=True):
        known = ~np.isnan(values[period])
        near = known & (links[area] > 0)
        if known.any():
            result[period, area] = values[period, near if near.any() else known].mean()
    return result
