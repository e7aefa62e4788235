"""Slow, obvious twins of the forecasts' kernels."""

import math
from statistics import fmean, median, stdev

import numpy as np


def known(values):
    return [value for value in values if not math.isnan(value)]


def clipped_total(values):
    values = known(values)
    if not values:
        return 0, 0
    middle = median(values)
    reach = 2 * max(1.4826 * median(abs(v - middle) for v in values), math.sqrt(middle + 1))
    return sum(sorted([middle - reach, v, middle + reach])[1] for v in values), len(values)


def robust_total(counts, exposures, noise):
    cells = [cell for cell in zip(counts, exposures, strict=True) if cell[0] >= 0]
    total = exposed = 0
    for count, size in cells:
        rate = median(c / s for c, s in cells)
        spread = median(abs(c / s - rate) for c, s in cells)
        usual = rate * size
        chance = math.sqrt(noise * (min(usual, (usual + count) / 2) + 1))
        deviation = max(1.4826 * spread * size, chance)
        if abs(count - usual) <= 4 * deviation:
            total += sorted([usual - 2.5 * deviation, count, usual + 2.5 * deviation])[1]
            exposed += size
    return total, exposed


def holt_winters(series, season, parameters, through, steps):
    """Equation 5 of Haycock et al. with a trend damped by 0.9, smoothed up to `through`."""
    alpha, beta, gamma = parameters
    level, trend = fmean(known(series)), 0
    factors = [fmean(known(series[phase::season]) or [level]) / level for phase in range(season)]
    for time, count in enumerate(series[: through + 1]):
        before, carried = level, max(level + 0.9 * trend, 1e-3)
        if math.isnan(count):
            level, trend = carried, 0.9 * trend
            continue
        level = alpha * count / factors[time % season] + (1 - alpha) * carried
        trend = beta * (level - before) + (1 - beta) * 0.9 * trend
        factors[time % season] = gamma * count / level + (1 - gamma) * factors[time % season]
    return [
        (level + trend * sum(0.9**k for k in range(1, step + 1)))
        * factors[(through + step) % season]
        for step in steps
    ]


def holt_winters_error(series, season, parameters, ahead):
    """The absolute error of forecasts made at the end of every season."""
    errors = []
    for origin in range(season - 1, len(series), season):
        actual = series[origin + 1 : origin + 1 + ahead]
        made = holt_winters(series, season, parameters, origin, range(1, len(actual) + 1))
        errors += [abs(a - m) for a, m in zip(actual, made, strict=True)]
    return sum(known(errors))


def without_outliers(values):
    cleaned = list(values)
    for hour in range(23, len(values)):
        day = known(values[hour - 23 : hour + 1])
        if len(day) > 1 and values[hour] > median(day) + 3 * stdev(day):
            cleaned[hour] = math.nan
    return cleaned


def runs(flags):
    edges = np.flatnonzero(np.diff([False, *flags, False]))
    return list(zip(edges[::2], edges[1::2], strict=True))


def without_faults(values, usual):
    """`usual` is given for every hour. Also says whether the sensor is dead."""
    values, dead = values.copy(), False
    for start, stop in runs(values > 4 * usual + 50):
        if stop - start <= 3:
            values[start:stop] = np.nan
    busy = (values > 0).sum() >= 48 and values[values > 0].mean() >= 5
    for start, stop in runs(~(values > 0)):
        due = usual[start:stop][values[start:stop] == 0]
        if stop == len(values):
            dead = len(due) >= 168 and (busy or due.sum() >= 30)
        ended = stop < len(values)
        if (len(due) >= 24 and due.sum() >= 30) or (len(due) >= 168 and busy and ended):
            values[start:stop] = np.nan
    return values, dead


def bounded_scores(counts, expected, upper, scales, busier, correlation):
    """For the cells of one stream, through their whole covariance matrix."""
    variances = (2 / 1.96 * (np.sqrt(upper + 0.375) - np.sqrt(expected + 0.375))) ** 2
    beyond = scales * np.sqrt((expected + 0.375) * np.maximum(variances - 1, 0))
    covariance = np.outer(beyond, beyond) * np.where(np.eye(len(beyond)), 1, correlation)
    count, total = counts.sum(), (scales * expected).sum() + 0.375
    reach = 0.98 * math.sqrt(1 + covariance.sum() / total)
    low = max(max(math.sqrt(total) - reach, 0) ** 2 - 0.375, 0)
    high = (math.sqrt(total) + reach) ** 2 - 0.375

    def score(baseline):
        if (count <= baseline) if busier else (count >= baseline):
            return 0
        baseline = max(baseline, 1e-6)
        return (count * math.log(count / baseline) if count else 0) + baseline - count

    return low, high, score(high if busier else low), score(low if busier else high)
