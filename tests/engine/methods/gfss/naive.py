"""The model as Shao states it, one subset at a time. It shares no code with the engine."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
from scipy.special import logsumexp
from scipy.stats import nbinom


def neighbourhoods(xy, most, radius=math.inf):
    """Each (neighbourhood, prior)."""
    for centre in xy:
        near = sorted(range(len(xy)), key=lambda other: math.dist(centre, xy[other]))[:most]
        near = [other for other in near if math.dist(centre, xy[other]) <= radius]
        for size in range(1, len(near) + 1):
            yield near[:size], 1 / len(xy) / len(near)


def subset_priors(xy, sparsity, most, radius=math.inf):
    priors = defaultdict(float)
    for near, prior in neighbourhoods(xy, most, radius):
        for inside in product((False, True), repeat=len(near)):
            subset = frozenset(place for place, chosen in zip(near, inside, strict=True) if chosen)
            for p, weight in sparsity.items():
                chance = float(p) ** len(subset) * (1 - float(p)) ** (len(near) - len(subset))
                priors[subset] += prior * chance * weight / sum(sparsity.values())
    return {subset: prior for subset, prior in priors.items() if prior > 0}


def log_ratios(counts, baselines, alpha, beta, x):
    """A Poisson count with Gamma risk is negative binomial. Sums over [period, location]."""
    success = beta / (beta + baselines)
    ratios = nbinom.logpmf(counts, x * alpha, success) - nbinom.logpmf(counts, alpha, success)
    return np.nansum(ratios, axis=0)


def posterior(counts, baselines, streams, xy, fields):
    """`counts` and `baselines` are [period, stream, location]; `fields` is a whole monitor."""
    events, severities = fields["events"], fields["severities"]
    windows = range(1, fields["max_window"] + 1)
    each = fields["event_prior"] / len(events) / len(severities) / len(windows)
    logs, types, members = [], [], []
    for event in events:
        radius = fields.get("max_radius", math.inf)
        priors = subset_priors(xy, event["sparsity"], fields["max_neighbours"], radius)
        inside = np.array([[place in subset for place in range(len(xy))] for subset in priors])
        for theta, window in product(severities, windows):
            ratios = sum(
                log_ratios(
                    counts[-window:, m],
                    baselines[-window:, m],
                    *fields["risk_prior"][stream],
                    1 + theta * (event["effects"].get(stream, 1) - 1),
                )
                for m, stream in enumerate(streams)
            )
            logs.append(inside @ ratios + np.log(each * np.array(list(priors.values()))))
            types += [event["name"]] * len(priors)
            members.append(inside)
    logs, null = np.concatenate(logs), math.log(1 - fields["event_prior"])
    chances = np.exp(logs - np.logaddexp(logsumexp(logs), null))
    return {
        "total": chances.sum(),
        "log_odds": logsumexp(logs) - null,
        "events": {e["name"]: chances[np.array(types) == e["name"]].sum() for e in events},
        "locations": chances @ np.vstack(members),
    }
