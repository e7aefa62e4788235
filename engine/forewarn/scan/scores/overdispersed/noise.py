"""How far counts usually stray from their baselines, learned from past errors.

Counts are turned into evidence: the Poisson counts that would be as surprising. Evidence from
loud and quiet locations can then be added, and scored as any count is.
"""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import MEDIAN_OF_CHI_SQUARE, Bools, Floats, Ints, kernel
from forewarn.forecast.band import ANSCOMBE, column_quantiles
from forewarn.scan.scores.overdispersed.series import Series

LIGHTEST_TAILS = 100.0
_FAR, _FAR_BY_CHANCE, _TAILS_TIMES_FAR = 3.0, 0.003, 0.08
# In variances. A past event is dropped, so that it does not hide the next one.
_CLIP, _DROP = 6.0, 30.0
_CLIPPED_VARIANCE = 1.64  # of a chi-square that is clipped so
_ROUNDS, _MEDIAN_OF_LAST = 4, 168
# How many of a location's own errors the map's are worth.
_POOLED_COUNTS, _POOLED_WINDOWS = 30.0, 150.0
_FAR_FROM_THE_MAP = 5.0  # a location this many times noisier than the map is taken at its word
_ALIKE = 1e12
_LEAST_EXCESS, _LEAST_INFLATION = 1e-4, 0.5
_FEWEST_FOR_INFLATION, _ERROR_OF_A_MEDIAN = 30, 2.3
_STEADYING = 10.0  # counts of evidence that say that the recent past was as expected


@dataclass(frozen=True, eq=False)
class Noise:
    excess: Floats  # [stream, location]: see `Series`
    tails: Floats  # [stream, 1]: degrees of freedom of a Student t
    carry: Floats  # [window, stream, 1]: how much of the departure before a window lasts into it
    inflation: Floats  # [window, stream, location]: the variance of summed evidence over its mean
    error: (
        Floats  # the relative variance of a location's own error in `excess`, and of the shared one
    )


@dataclass(frozen=True, eq=False)
class Windows:
    lengths: Ints  # rising
    before: int  # periods before a window whose departure may explain its own; 0 for none
    heaviest_tails: float  # of a single count, in degrees of freedom
    lighter_tails: float  # a window has this many times a single count's degrees of freedom
    lead_up: int = 0  # the length of a further window, in which a rise may have been building


def learn(series: Series, windows: Windows, weights: Floats, *, stride: int, own: bool) -> Noise:
    """`weights` is by period. Without `own`, all locations are taken to be alike."""
    weights = np.where(series.variance_factor.ravel() > 1, 0, weights)
    root_error = np.sqrt(series.observed + ANSCOMBE) - np.sqrt(series.expected + ANSCOMBE)
    squared = 4 * root_error**2
    pooled = _POOLED_COUNTS if own else _ALIKE
    excess = _scales(squared, series.base, series.shape, weights, pooled, _LEAST_EXCESS, loud=own)
    known = ~np.isnan(squared)
    far = (squared > _FAR**2 * series.dispersion(excess)).sum(axis=(0, 2))
    surplus = far / np.maximum(known.sum(axis=(0, 2)), 1) - _FAR_BY_CHANCE
    tails = _TAILS_TIMES_FAR / np.maximum(surplus, 1e-9)
    tails = np.clip(tails, windows.heaviest_tails, LIGHTEST_TAILS)
    if squared.shape[2] == 1:
        tails[:] = LIGHTEST_TAILS  # one series has too few errors to tell
    totals = running_evidence(series, excess, tails[:, None])
    ends = np.arange(len(weights), 0, -stride)
    carry, inflation = [], []
    for length in windows.lengths.tolist():
        seen, due, earlier = window_sums(totals, ends, ends - length, windows.before)
        carry.append(_carry(seen - due, due, earlier) * own)
        unexplained = _unexplained(seen - due, carry[-1] * earlier * due)
        squared = unexplained**2 / np.where(due > 0, due, np.nan)
        worth = _POOLED_WINDOWS * max(length / stride, 1) if own else _ALIKE
        zero, one = np.zeros((1, 1, 1)), np.ones((1, 1, 1))
        inflation.append(_scales(squared, zero, one, weights[ends - 1], worth, _LEAST_INFLATION))
    heard = weights * known.any(axis=(1, 2))
    variance = _CLIPPED_VARIANCE * (heard**2).sum() / max(heard.sum() ** 2, 1e-12)
    error = heard.sum() / (heard.sum() + pooled) * variance, variance / known.shape[2]
    return Noise(excess, tails[:, None], np.array(carry), np.array(inflation), np.array(error))


def running_evidence(series: Series, excess: Floats, tails: Floats) -> Floats:
    """Running totals of evidence and of its expected value: [period + 1, 2, stream, location]."""
    observed, expected = np.ascontiguousarray(series.observed), series.expected
    dispersion = np.ascontiguousarray(np.broadcast_to(series.dispersion(excess), observed.shape))
    return shrunk_totals(observed, np.ascontiguousarray(expected), dispersion, tails[:, 0].copy())


def window_sums(totals: Floats, ends: Ints, starts: Ints, before: int) -> tuple[Floats, ...]:
    """Evidence, its expected value, and the relative departure in the periods before."""
    first = totals[np.maximum(starts, 0)]
    inside, earlier = totals[ends] - first, first - totals[np.maximum(starts - before, 0)]
    departure = (earlier[:, 0] - earlier[:, 1]) / (earlier[:, 1] + _STEADYING)
    return inside[:, 0], inside[:, 1], departure


def trailing_evidence(series: Series, noise: Noise, windows: Windows) -> tuple[Floats, Floats]:
    """For the windows that end at the last period, as [window, stream, location]."""
    totals = running_evidence(series, noise.excess, noise.tails)
    ends = np.full(len(windows.lengths), len(totals) - 1)
    seen, due, earlier = window_sums(totals, ends, ends - windows.lengths, windows.before)
    surplus = _unexplained(seen - due, noise.carry * earlier * due)
    inflation = noise.inflation * _present_inflation(
        surplus**2 / (noise.inflation * due + 1e-9), due > 0
    )
    if windows.lead_up:
        # Held to the longest window's variance: straying for longer than that is not noise.
        seen, longer, _ = window_sums(totals, ends[:1], ends[:1] - windows.lead_up, 0)
        surplus, due = np.concatenate([surplus, seen - longer]), np.concatenate([due, longer])
        inflation = np.concatenate([inflation, inflation[-1:]])
    return _evened(surplus, due, inflation, windows.lighter_tails * noise.tails)


def _present_inflation(squared: Floats, known: Bools) -> Floats:
    """How much more than usual the typical location strays just now, beyond chance."""
    number = known.sum(axis=2, keepdims=True)
    middle = np.minimum(squared.shape[2] - number + number // 2, squared.shape[2] - 1)
    median = np.take_along_axis(np.sort(squared, axis=2), middle, axis=2)
    ratio = median / MEDIAN_OF_CHI_SQUARE - _ERROR_OF_A_MEDIAN / np.sqrt(number + 1)
    return np.where(number >= _FEWEST_FOR_INFLATION, np.maximum(ratio, 1), 1)


def _evened(
    surplus: Floats, due: Floats, inflation: Floats, tails: Floats
) -> tuple[Floats, Floats]:
    """Sums on a common scale, so that no single location decides a cluster's score."""
    surplus, due = surplus / inflation, due / inflation
    scale = tails * (due + ANSCOMBE)
    shrunk = np.copysign(np.sqrt(scale * np.log1p(surplus**2 / scale)), surplus)
    return np.maximum(due + shrunk, 0), due


def _unexplained(surplus: Floats, carried: Floats) -> Floats:
    """What went before can explain a departure away, but never makes one: no event has an echo."""
    rest: Floats = surplus - np.clip(carried, np.minimum(surplus, 0), np.maximum(surplus, 0))
    return rest


def _carry(surplus: Floats, due: Floats, earlier: Floats) -> Floats:
    weight = 1 / (1 + surplus**2 / (16 * due + 1))
    together = (weight * earlier * surplus).sum(axis=(0, 2))
    slope: Floats = together / ((weight * earlier**2 * due).sum(axis=(0, 2)) + _STEADYING)
    return np.clip(slope, 0, 1)[:, None]


def _scales(
    squared: Floats, base: Floats, shape: Floats, weights: Floats, pooled: float, least: float,
    *, loud: bool = False,
) -> Floats:  # fmt: skip
    """For each stream and location, the s with which `squared` averages `base + s * shape`.

    Clipped errors climb slowly, so with `loud` a far noisier location starts from its own median.
    """
    scales: Floats = np.ones(squared.shape[1:])
    base, shape = np.broadcast_to(base, squared.shape), np.broadcast_to(shape, squared.shape)
    for stream in range(len(scales)):
        cells = [np.array(array[:, stream], order="C") for array in (squared, base, shape)]
        # A sample is enough for the start. The upper quartile of a chi-square is 1.32.
        sample = [array.ravel()[:: array.size // 4096 * 2 + 1] for array in cells]
        needed = (sample[0] / 1.32 - sample[1]) / sample[2]
        needed = np.sort(needed[~np.isnan(needed)])
        if len(needed):
            start = max(needed[3 * len(needed) // 4], least)
            starts = np.full(scales.shape[1], start)
            if loud:
                recent = [array[-_MEDIAN_OF_LAST:] for array in cells]
                ratios = recent[0] / MEDIAN_OF_CHI_SQUARE / (recent[1] + start * recent[2])
                own = (recent[0] / MEDIAN_OF_CHI_SQUARE - recent[1]) / recent[2]
                far = column_quantiles(ratios, 0.5) > _FAR_FROM_THE_MAP
                starts[far] = np.maximum(column_quantiles(own[:, far], 0.5), start)
            scales[stream] = fitted_scales(
                cells[0], cells[1], cells[2], weights, starts, pooled, least
            )
    return scales


@kernel
def fitted_scales(
    squared: Floats, base: Floats, shape: Floats, weights: Floats,
    starts: Floats, pooled: float, least: float,
) -> Floats:  # fmt: skip
    """Fisher scoring on clipped errors. Each column leans on the geometric mean of them all."""
    periods, columns = squared.shape
    scales, centre = starts.copy(), starts.min()
    for _ in range(_ROUNDS):
        score, information, seen = np.zeros(columns), np.zeros(columns), np.zeros(columns)
        for period in range(periods):
            for column in range(columns):
                error, size = squared[period, column], shape[period, column]
                inverse = 1 / (base[period, column] + scales[column] * size)
                weight = weights[period] * size * inverse
                kept = error * inverse <= _DROP
                score[column] += weight * (min(error * inverse, _CLIP) - 1) if kept else 0.0
                information[column] += weight * size * inverse if kept else 0.0
                seen[column] += weights[period] if kept else 0.0
        logs, total = 0.0, 1e-9
        for column in range(columns):
            if information[column] > 0:
                scales[column] = max(scales[column] + score[column] / information[column], 0)
                logs += seen[column] * np.log(scales[column] / centre + 0.25)
                total += seen[column]
        centre = max(centre * (np.exp(logs / total) - 0.25), least) if total > 1e-6 else centre
        for column in range(columns):
            share = 1.0 if columns == 1 else seen[column] / (seen[column] + pooled)
            own = scales[column] - _FAR_FROM_THE_MAP * centre if pooled < _ALIKE else 0.0
            scales[column] = max(share * scales[column] + (1 - share) * centre, own, least)
    return scales


@kernel
def shrunk_totals(observed: Floats, expected: Floats, dispersion: Floats, tails: Floats) -> Floats:
    """A departure of t deviations becomes the normal one that is about as rare."""
    periods, streams, locations = observed.shape
    totals = np.zeros((periods + 1, 2, streams, locations))
    for period in range(periods):
        for stream in range(streams):
            for place in range(locations):
                weight = 1 / dispersion[period, stream, place]
                due = expected[period, stream, place] * weight
                surplus = observed[period, stream, place] * weight - due
                if np.isnan(surplus):
                    due = surplus = 0.0
                scale = tails[stream] * (due + ANSCOMBE)
                shrunk = np.copysign(np.sqrt(scale * np.log(1 + surplus**2 / scale)), surplus)
                totals[period + 1, 0, stream, place] = (
                    totals[period, 0, stream, place] + due + shrunk
                )
                totals[period + 1, 1, stream, place] = totals[period, 1, stream, place] + due
    return totals
