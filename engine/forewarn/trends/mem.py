"""Epidemic and intensity thresholds by the Moving Epidemic Method (Vega et al. 2013, 2015).

In each season, the MAP curve gives the largest share of its total that r weeks in a row hold. It is
smoothed by local linear regression with a Gaussian kernel one week wide. The epidemic lasts the
first r after which a further week adds under 2.8%. With N seasons, each gives its 30 / N highest
values before its epidemic, and as many within it.

    epidemic threshold = mean + 1.645 sd, of those before
    intensity thresholds = exp(mean + z sd), of the logarithms of those within, at 40, 90 and 97.5%
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from forewarn.arrays import Floats

FEWEST_SEASONS, MOST_SEASONS = 5, 10
LEVELS = ("Epidemic", "Medium", "High", "Very high")
_LEAST_GAIN, _VALUES = 0.028, 30
_Z = [NormalDist().inv_cdf(share) for share in (0.95, 0.4, 0.9, 0.975)]


def epidemic_weeks(season: Floats) -> range:
    totals = np.concatenate([[0], np.cumsum(season)])
    runs = [totals[length:] - totals[: len(totals) - length] for length in range(len(totals))]
    gains = np.diff(_smoothed(np.array([run.max() for run in runs]) / totals[-1]))
    length = max(int(np.argmax(np.append(gains, 0) < _LEAST_GAIN)), 1)
    start = int(runs[length].argmax())
    return range(start, start + length)


def thresholds(seasons: Sequence[Floats]) -> dict[str, float] | None:
    """From the latest seasons that have cases, each without gaps. None if they are too few."""
    seasons = [season for season in seasons if season.any()][-MOST_SEASONS:]
    if len(seasons) < FEWEST_SEASONS:
        return None
    each, before, within = round(_VALUES / len(seasons)), list[float](), list[float]()
    for season in seasons:
        weeks = epidemic_weeks(season)
        before += sorted(season[: weeks.start])[-each:]
        within += sorted(season[weeks.start : weeks.stop])[-each:]
    logs = np.log([value for value in within if value > 0])
    if len(before) < 2:
        return None
    epidemic = np.mean(before) + _Z[0] * np.std(before, ddof=1)
    intensity = np.exp(logs.mean() + np.array(_Z[1:]) * logs.std(ddof=1))
    return dict(zip(LEVELS, map(float, (epidemic, *intensity)), strict=True))


def intensity_of(value: float, limits: dict[str, float]) -> str | None:
    """None at or below the epidemic threshold."""
    if not value > limits["Epidemic"]:
        return None
    return ["low", *(name.lower() for name in LEVELS[1:] if value > limits[name])][-1]


def level_of(value: float, limits: dict[str, float]) -> str:
    intensity = intensity_of(value, limits)
    return f"epidemic, of {intensity} intensity" if intensity else "below the epidemic threshold"


def _smoothed(curve: Floats) -> Floats:
    apart = np.arange(len(curve)) - np.arange(len(curve))[:, None]
    kernel = np.exp(-(apart**2) / 2)
    first, second = ((kernel * apart**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - apart * first)
    return np.asarray(weights @ curve / weights.sum(axis=1))
