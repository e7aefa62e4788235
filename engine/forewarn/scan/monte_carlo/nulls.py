"""What the counts could have been with no cluster anywhere.

A null adds a block of replicates to zeros of [cell, element]. Cells run by period from the last
backwards, then unit, then stream. One spare unit at the end takes the locations that are in none.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.random import Generator

from forewarn.arrays import Floats, Ints
from forewarn.errors import TooLargeError
from forewarn.scan.monte_carlo import draws
from forewarn.scan.regions.tree import Regions
from forewarn.scan.search import Comparison, Margins

_LARGEST_MEAN_TO_INVERT = 20_000
_SHORTFALL_SD = 4.5
_LARGEST_DECK = 20_000_000
_MOST_CARDS_A_CELL = 40
_MOST_CASES_TO_PERMUTE = 10**9 - 1  # numpy's limit


class Null(Protocol):
    largest_mean: float  # of any cell; infinite if its counts are not whole

    def draw(self, out: draws.Array, rng: Generator) -> None: ...


def nulls_of(comparison: Comparison, regions: Regions, periods: int) -> Sequence[Null]:
    """Independent parts that together cover the last `periods`."""
    streams = len(comparison.counts.streams)
    unit = regions.unit_of % (regions.units + 1)
    # [period, stream, location], with the last period first.
    stride = (regions.units + 1) * streams
    cells = (
        unit * streams + np.arange(streams)[:, None] + stride * np.arange(periods)[:, None, None]
    )
    if comparison.margins:
        return [_Shuffle(m, cells[0, m.stream], periods, stride) for m in comparison.margins]
    observed = comparison.counts.values[::-1][:periods]
    expected = comparison.expected[::-1][:periods]
    known = ~np.isnan(observed + expected)
    means = np.where(known, expected, 0)
    if comparison.weights is not None:
        weights = np.broadcast_to(comparison.weights, comparison.expected.shape)[::-1][:periods]
        weights = np.where(known, weights, 0)
        return [
            _Weighted(cells[:, s], means[:, s], weights[:, s], comparison) for s in range(streams)
        ]
    if comparison.people is not None:
        people = np.where(known, comparison.people[::-1][:periods], 0)
        everyone = np.nansum(comparison.people, axis=(0, 2))
        return [
            _Hypergeometric(cells[:, s], people[:, s], round(cases), round(everyone[s]))
            for s, cases in enumerate(comparison.totals_or_zeros)
        ]
    kept = {comparison.stratified_by, *comparison.also_kept} - {None}
    if kept == {"period", "location"}:
        counts = np.nan_to_num(comparison.counts.values).astype(np.int64)
        margins = (Margins(s, counts[:, s].sum(0), counts[:, s].sum(1)) for s in range(streams))
        return [_Shuffle(m, cells[0, m.stream], periods, stride) for m in margins]
    if "location" in kept:
        cases, due = (np.nansum(v, axis=0) for v in (comparison.counts.values, comparison.expected))
        return [
            _WithinLocations(cells[:, s], means[:, s], cases[s], due[s]) for s in range(streams)
        ]
    if comparison.totals is not None and not kept:
        totals = enumerate(comparison.totals)
        return [_Multinomial(cells[:, s], means[:, s], round(total)) for s, total in totals]
    if comparison.follows_level or kept:
        parts = _rows(cells, means, np.where(known, observed, 0))
        return [_Multinomial(c, m, round(counts.sum())) for c, m, counts in parts]
    return [_Poisson(*_by_cell(cells, means))]


def _rows(*arrays: draws.Array) -> "zip[tuple[draws.Array, draws.Array, draws.Array]]":
    """For each period and stream, its row of three arrays."""
    first, second, third = (array.reshape(-1, array.shape[2]) for array in arrays)
    return zip(first, second, third, strict=True)


def _seed(rng: Generator) -> np.uint64:
    return np.uint64(rng.bit_generator.random_raw())


def _by_cell(cells: Ints, values: Floats | Ints) -> tuple[Ints, Floats]:
    """The cells that get anything, in order, and the sum that each gets."""
    sums = np.bincount(cells.ravel(), values.ravel()).astype(float, copy=False)
    used = sums != 0
    return np.flatnonzero(used), sums[used]


class _Poisson:
    """No cell may come twice."""

    def __init__(self, cells: Ints, means: Floats) -> None:
        self.largest_mean = float(means.max(initial=0))
        large = means > _LARGEST_MEAN_TO_INVERT
        small = (means > 0) & ~large
        self._small, self._large = (cells[small], means[small]), (cells[large], means[large])

    def fill(self, out: draws.Array, rng: Generator) -> Ints:
        """Set the cells, and return each element's total."""
        totals = draws.poisson(out, *self._small, _seed(rng))
        if len(self._large[0]):
            drawn = rng.poisson(self._large[1][:, None], (len(self._large[1]), out.shape[1]))
            out[self._large[0]] = drawn
            totals += drawn.sum(axis=0)
        return totals

    def draw(self, out: draws.Array, rng: Generator) -> None:
        self.fill(out, rng)


class _Multinomial:
    """`total` cases in all; what `means` leaves of it is expected outside these cells.

    Poisson counts that fall a little short are multinomial given their sum, and the few cases
    still due are then placed one by one. So the cost hardly grows with the counts.
    """

    def __init__(self, cells: Ints, means: Floats, total: int) -> None:
        self._cells, means = _by_cell(cells, means * (total > 0))
        self.largest_mean = float(means.max(initial=0))
        self._total, self._share = total, min(means.sum() / max(total, 1), 1.0)
        self._bulk = max(total - _SHORTFALL_SD * total**0.5, 0)
        self._poisson = _Poisson(self._cells, means * (self._bulk / max(total, 1)))
        running = np.cumsum(means)
        self._running = running / running[-1] if len(means) else running
        passed_at = (self._running * len(means)).astype(np.int64) + 1
        self._guide = np.cumsum(np.bincount(passed_at))[: len(means)]

    def draw(self, out: draws.Array, rng: Generator) -> None:
        due = np.array([-1])
        while due.min() < 0:
            outside = rng.poisson(self._bulk * (1 - self._share), out.shape[1])
            due = self._total - outside - self._poisson.fill(out, rng)
        inside = rng.binomial(due, self._share)
        draws.scatter(out, self._cells, self._running, self._guide, inside, _seed(rng))


class _WithinLocations:
    """Each location keeps its cases, which fall in its periods by a multinomial.

    `cells` and `means` are [period, location]. `cases` and `due` are [location], over all periods.
    """

    def __init__(self, cells: Ints, means: Floats, cases: Floats, due: Floats) -> None:
        order = np.argsort(cells[0], kind="stable")
        self._units = np.unique(cells[0, order], return_index=True)[1]  # where each starts
        self._cells, self._cases = cells[:, order[self._units]], cases[order].astype(np.int64)
        left = due - (np.cumsum(means, axis=0) - means)
        # The chance that a case is in a period, given that it is in none of the later ones.
        chances = np.divide(means, left, out=np.zeros_like(means), where=left > 0)
        self._chances = np.minimum(chances, 1)[:, order]
        drawn = means * np.divide(cases, due, out=np.zeros_like(due), where=due > 0)
        self.largest_mean = float(_by_cell(cells, drawn)[1].max(initial=0))

    def draw(self, out: draws.Array, rng: Generator) -> None:
        left = np.repeat(self._cases[:, None], out.shape[1], axis=1)
        for cells, chances in zip(self._cells, self._chances, strict=True):
            drawn = rng.binomial(left, chances[:, None])
            out[cells] = np.add.reduceat(drawn, self._units)
            left -= drawn


class _Hypergeometric:
    """`cases` of `everyone` are picked without replacement, and each stays in place and time.

    Those whom `people` leaves out are in earlier periods.
    """

    def __init__(self, cells: Ints, people: Floats, cases: int, everyone: int) -> None:
        if everyone > _MOST_CASES_TO_PERMUTE:
            raise TooLargeError(
                f"The study period holds {everyone:,} cases and controls, and Monte Carlo can "
                f"permute {_MOST_CASES_TO_PERMUTE:,}. Shorten it."
            )
        self._cells, sums = _by_cell(cells, people)
        self._people, self._cases = sums.round().astype(np.int64), cases
        self._inside = int(self._people.sum())
        self._outside, rate = everyone - self._inside, cases / max(everyone, 1)
        self.largest_mean = float(sums.max(initial=0) * rate)
        self._deck = None
        if self._inside <= _LARGEST_DECK and self._inside * rate <= _MOST_CARDS_A_CELL * len(sums):
            self._deck = np.repeat(self._cells.astype(np.uint32), self._people)

    def draw(self, out: draws.Array, rng: Generator) -> None:
        inside = rng.hypergeometric(self._inside, self._outside, self._cases, out.shape[1])
        if self._deck is not None:
            draws.choose(out, self._deck.copy(), inside, _seed(rng))
            return
        for element, cases in enumerate(inside.tolist()):
            out[self._cells, element] = rng.multivariate_hypergeometric(self._people, cases)


class _Shuffle:
    """Dates shuffled among cases, so that both margins stay as they are."""

    def __init__(self, margins: Margins, cells: Ints, periods: int, stride: int) -> None:
        self._cells, sums = _by_cell(cells, margins.by_location)
        self._by_cell, self._stride = sums.astype(np.int64), stride
        self._by_period = margins.by_period[::-1][:periods].copy()
        total, filled = int(sums.sum()), len(sums) * np.count_nonzero(self._by_period)
        if total > _MOST_CASES_TO_PERMUTE:
            raise TooLargeError(
                f"The study period holds {total:,} cases, and Monte Carlo can permute "
                f"{_MOST_CASES_TO_PERMUTE:,}. Shorten study_period."
            )
        busiest = self._by_period.max(initial=0) / max(total, 1)
        self.largest_mean = float(sums.max(initial=0) * busiest)
        self._deck = None
        if total <= _LARGEST_DECK and self._by_period.sum() <= _MOST_CARDS_A_CELL * filled:
            cards = self._cells.astype(np.uint16 if stride <= 2**16 else np.uint32)
            self._deck = np.repeat(cards, self._by_cell)

    def draw(self, out: draws.Array, rng: Generator) -> None:
        if self._deck is not None:
            draws.deal(out, self._deck.copy(), self._by_period, self._stride, _seed(rng))
            return
        left = np.tile(self._by_cell, (out.shape[1], 1))
        for period in np.flatnonzero(self._by_period):
            cases = self._by_period[period]
            dealt = np.array([rng.multivariate_hypergeometric(element, cases) for element in left])
            out[self._cells + period * self._stride] += dealt.T.astype(out.dtype)
            left -= dealt


class _Weighted:
    """A weight w says that a count's variance is its mean over w: a negative binomial.

    Estimated weights are off by chance, and a scan seeks out the locations whose variance was
    put too low. So each replicate draws their errors too, as in Student's t.
    """

    largest_mean = np.inf

    def __init__(self, cells: Ints, means: Floats, weights: Floats, comparison: Comparison) -> None:
        self._cells, self._means, self._weights = cells, means, weights
        self._follows_level, self._error = comparison.follows_level, comparison.weights_error

    def draw(self, out: draws.Array, rng: Generator) -> None:
        error = np.ones((self._cells.shape[1], out.shape[1]))
        if self._error:
            each, together = (2 / np.clip(variance, 1e-12, 0.25) for variance in self._error)
            error *= each / rng.chisquare(each, error.shape)
            error *= together / rng.chisquare(together, out.shape[1])
        for cells, all_means, all_weights in zip(
            self._cells, self._means, self._weights, strict=True
        ):
            used = all_means * all_weights > 0
            means, weights = all_means[used, None], all_weights[used, None]
            scale = np.maximum(error[used] / weights - 1, 1e-9)
            counts = rng.poisson(rng.gamma(means / scale, scale)).astype(float)
            if self._follows_level:
                counts *= means.sum() / np.maximum(counts.sum(axis=0), 1)
            np.add.at(out, cells[used], counts * weights)
