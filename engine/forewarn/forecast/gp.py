"""Gaussian-process regression on square roots, with the kernel of Haycock et al. (2020, eq. 1).

Series share a time grid, so each shape of kernel is diagonalised once, which gives every noise
level for free. Each series then takes the shape, noise and scale of highest marginal likelihood.
A gap costs only the series that has it, and one solve of the gap's size.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from typing import ClassVar

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.periods import Cadence
from forewarn.forecast.band import ANSCOMBE, band_of_variance, root
from forewarn.forecast.base import Forecast, Model

NOISES = np.geomspace(1e-3, 300, 20)  # the white kernel's variance, over the periodic one's
_USUAL_NOISE = 6
_SMALLEST_SCALE = 1e-12


@dataclass(frozen=True)
class Covariance:
    """A product of periodic kernels, plus an RBF kernel for drift."""

    cycles: tuple[tuple[float, float], ...]  # each one's period and length scale
    drift_length: float
    drift_weight: float

    def between(self, times: Ints, others: Ints) -> Floats:
        """Covariances. Each time is a pair: the period, and the same on the local clock."""
        elapsed = np.abs(times[:, None, 0] - others[None, :, 0])
        on_clock = np.abs(times[:, None, 1] - others[None, :, 1])
        lags, inverse = _lag_table(on_clock)
        distance = sum((np.sin(np.pi * lags / p) / length) ** 2 for p, length in self.cycles)
        periodic: Floats = np.exp(-2 * distance)[inverse]
        lags, inverse = _lag_table(elapsed)
        drift: Floats = np.exp(-0.5 * (lags / self.drift_length) ** 2)[inverse]
        return periodic + self.drift_weight * drift


COVARIANCES: Mapping[Cadence, list[Covariance]] = {
    "hour": [
        Covariance(((24, daily), (168, weekly)), *drift)
        for daily, weekly, drift in product((0.55, 0.25, 1.2), (0.7, 2.5), ((3, 0.03), (36, 0.03)))
    ],
    "day": [Covariance(((7, 0.5),), *drift) for drift in product((21, 8, 60), (10, 1, 100))],
    "week": [
        Covariance(((365.25 / 7, 0.6),), *drift) for drift in product((6, 2.5, 20), (3, 0.3, 100))
    ],
}


class GaussianProcess(Model):
    training_periods: ClassVar[Mapping[Cadence, int]] = {"hour": 504, "day": 84, "week": 156}
    most_periods: ClassVar[int] = 6 * 168  # the cost grows with the cube of the span

    def __init__(self, history: Panel) -> None:
        shapes, times = COVARIANCES[history.calendar.cadence], _times(history, history.periods)
        series, gaps, _ = _centred(history)
        # Gaps are filled once, under a usual setting, so that all series can be judged together.
        values, vectors = diagonalised(shapes[0], times.tobytes())
        for rows, members in _alike_gaps(gaps):
            _fill(series, rows, members, vectors, values + NOISES[_USUAL_NOISE])
        costs = []
        for shape in shapes:
            values, vectors = diagonalised(shape, times.tobytes())
            spectra = values + NOISES[:, None]
            misfit = (1 / spectra) @ (vectors.T @ series) ** 2
            # Minus twice the log marginal likelihood per period, at the best scale.
            costs.append(np.log(misfit + _SMALLEST_SCALE) + np.log(spectra).mean(axis=1)[:, None])
        best = np.where(series.any(axis=0), np.concatenate(costs).argmin(axis=0), _USUAL_NOISE)
        self.shape_index, self.noise_index = np.divmod(best, len(NOISES))

    def predict(self, history: Panel, periods: range) -> Forecast:
        series, gaps, centres = _centred(history)
        times, targets = _times(history, history.periods), _times(history, periods)
        means, variances = np.empty((2, len(periods), series.shape[1]))
        errors = np.empty(series.shape)
        for index in np.unique(self.shape_index):
            chose = self.shape_index == index
            means[:, chose], variances[:, chose], errors[:, chose] = posterior(
                COVARIANCES[history.calendar.cadence][index],
                NOISES[self.noise_index[chose]],
                times,
                targets,
                np.where(gaps[:, chose], np.nan, series[:, chose]),
            )
        if history.calendar.cadence == "hour":
            variances *= _by_hour_of_day(errors, gaps, times[:, 1] % 24)[targets[:, 1] % 24]
        known = (~gaps).sum(axis=0)
        floor = np.where(known > 0, 0.5 / np.maximum(known, 1), np.nan)
        expected = np.maximum(_mean_count(means + centres), floor)
        return Forecast.of_series(
            history, periods, expected, *band_of_variance(expected, variances)
        )


def posterior(
    shape: Covariance, noises: Floats, times: Ints, targets: Ints, series: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each column's exact mean and variance at `targets`, and its residuals up to a factor."""
    values, vectors = diagonalised(shape, times.tobytes())
    spectra = values[:, None] + noises
    cross = shape.between(targets, times) @ vectors
    variances = 1 + shape.drift_weight + noises - cross**2 @ (1 / spectra)
    gaps, filled = np.isnan(series), np.nan_to_num(series)
    for rows, alike in _alike_gaps(gaps):
        for noise in np.unique(noises[alike]):
            members = alike[noises[alike] == noise]
            weighted, precision = _fill(filled, rows, members, vectors, values + noise)
            # What the missing counts would have told is added back to the variance.
            reliance = weighted @ cross.T
            lost = (reliance * np.linalg.solve(precision, reliance)).sum(axis=0)
            variances[:, members] += lost[:, None]
    rotated = vectors.T @ filled
    weights = rotated / spectra
    scales = (rotated * weights).sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1)
    return cross @ weights, variances * scales, vectors @ weights


@lru_cache(maxsize=24)
def diagonalised(shape: Covariance, packed_times: bytes) -> tuple[Floats, Floats]:
    """Kept, because every training span without a change of clocks has the same times."""
    times = np.frombuffer(packed_times, dtype=np.int64).reshape(-1, 2)
    values, vectors = np.linalg.eigh(shape.between(times, times))
    return np.maximum(values, 0), vectors


def _fill(
    series: Floats, rows: Ints, members: Ints, vectors: Floats, spectrum: Floats
) -> tuple[Floats, Floats]:
    """Replace the zeros at `rows` by their conditional means, which then change no forecast."""
    weighted = vectors[rows] / spectrum
    precision = weighted @ vectors[rows].T
    pull = weighted @ (vectors.T @ series[:, members])
    series[rows[:, None], members] = -np.linalg.solve(precision, pull)
    return weighted, precision


def _alike_gaps(gaps: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Each pattern of missing rows, with the columns that have it."""
    groups: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0)).tolist():
        groups.setdefault(gaps[:, column].tobytes(), []).append(column)
    for members in groups.values():
        yield np.flatnonzero(gaps[:, members[0]]), np.array(members)


def _centred(history: Panel) -> tuple[Floats, Bools, Floats]:
    roots = root(history.values.reshape(len(history.values), -1))
    gaps = np.isnan(roots)
    centres = np.nansum(roots, axis=0) / np.maximum((~gaps).sum(axis=0), 1)
    return np.where(gaps, 0, roots - centres), gaps, centres


def _times(history: Panel, periods: range) -> Ints:
    """Counted from the start of `history`. The local clock slips an hour for daylight saving."""
    calendar, week = history.calendar, history.calendar.slots_per_week
    elapsed = np.array(periods) - history.first
    slots = calendar.slots(np.array(periods)) - calendar.slots(np.array([history.first]))
    return np.column_stack([elapsed, elapsed + (slots - elapsed + week // 2) % week - week // 2])


def _lag_table(lags: Ints) -> tuple[Ints, Ints]:
    """Lags repeat, so a kernel is worked out once for each and looked up."""
    return np.arange(lags.min(), lags.max() + 1), lags - lags.min()


def _by_hour_of_day(errors: Floats, gaps: Bools, hours: Ints) -> Floats:
    """How much noisier than average each hour is. The kernel has one noise for day and night."""
    near = np.maximum(3 - np.abs((hours - np.arange(24)[:, None] + 12) % 24 - 12), 0.02)
    spread = near @ errors**2 / np.maximum(near @ ~gaps, 1) + _SMALLEST_SCALE
    factors: Floats = spread / spread.mean(axis=0)
    return factors


def _mean_count(mean_root: Floats) -> Floats:
    """The Poisson mean whose square roots average `mean_root`. Squaring would fall short."""
    roots, shortfalls = _shortfalls()
    squared = np.maximum(mean_root, 0) ** 2 - ANSCOMBE
    mean: Floats = squared + np.interp(mean_root, roots, shortfalls)
    return mean


@cache
def _shortfalls() -> tuple[Floats, Floats]:
    means, counts = np.linspace(0, 20, 401), np.arange(80.0)
    ratios = np.column_stack([np.exp(-means), means[:, None] / counts[1:]])
    roots = np.cumprod(ratios, axis=1) @ root(counts)
    return roots, means + ANSCOMBE - roots**2
