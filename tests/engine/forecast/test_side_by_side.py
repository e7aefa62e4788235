"""Kernels that take many series at once, against plain NumPy, on more series than one tile."""

from statistics import NormalDist

import numpy as np
import pytest

from forewarn.alerting.leads import changes
from forewarn.forecast import auto, band, cleaning, medians, robust, sorting, weekly_changes
from forewarn.scan.regions.circles import BATCH, stable_ranks
from forewarn.scan.scores.overdispersed import noise
from tests.engine.forecast import naive

COLUMNS = 2 * sorting.TILE + 5


def ragged(*shape, seed=0):
    random = np.random.default_rng(seed)
    rates = np.geomspace(0.05, 900, COLUMNS) * random.lognormal(0, 0.8, (*shape, COLUMNS))
    return np.where(random.random(rates.shape) < 0.2, np.nan, random.poisson(rates))


def same(found, twin):
    np.testing.assert_allclose(found, twin, rtol=1e-10, atol=1e-12)


def upper_quantile(values, share):
    rank = min(int(np.ceil(share * (len(values) + 1))), len(values))
    return sorted(values)[rank - 1] if len(values) else 0.0


@pytest.mark.parametrize("rows", [0, 1, 2, 7, 8, 33, 56])
def test_columns_are_sorted_with_the_unknown_last(rows):
    values, known = ragged(rows)[:, -sorting.TILE :].copy(), np.empty(sorting.TILE)
    tile = values.copy()
    sorting.sort_columns(tile, rows, sorting.TILE, known)
    same(tile, np.sort(np.where(np.isnan(values), np.inf, values), axis=0))
    same(known, np.isfinite(values).sum(axis=0))
    same(robust.known_counts(values), known)


@pytest.mark.parametrize("size", [1, 2, 3, 9, 200])
@pytest.mark.parametrize("levels", [1, 3, 1000])
def test_selection_finds_every_rank(size, levels):
    values = np.random.default_rng(size).integers(0, levels, size + 5) - 1.0
    values[values == 1] = np.inf
    found = [medians.at_rank(values.copy(), size, rank) for rank in range(size)]
    assert found == sorted(values[:size])


@pytest.mark.parametrize("rows", [0, 1, 4, 301])
def test_lower_medians_leave_out_the_unknown(rows):
    values = ragged(rows)
    known = [sorted(own[~np.isnan(own)]) for own in values.T]
    twin = [own[(len(own) - 1) // 2] if own else np.nan for own in known]
    same(medians.column_medians(values), twin)
    if rows:
        levels = [m / 2 if len(own) >= 4 else 1 for m, own in zip(twin, known, strict=True)]
        same(medians.map_levels(values.T, np.full(values.T.shape, 2.0))[:, 0], levels)


@pytest.mark.parametrize("rows", [28, 200])
def test_medians_robust_totals_and_overdispersion(rows):
    counts, ones = ragged(rows), np.ones((1, COLUMNS))
    group, noisy = np.arange(rows)[None], robust.overdispersion(counts, ones, 7)
    same(robust.medians(counts, group)[0], np.nanmedian(counts, axis=0))
    totals = np.stack(robust.robust_totals(counts, ones, group, noisy))[:, 0]
    for column, own in enumerate(counts.T):
        same(totals[:, column], naive.robust_total(own, np.ones(rows), noisy[column]))
        pairs = [(a, b) for a, b in zip(own, own[7:], strict=False) if a + b >= 0]
        squares = [(a - b) ** 2 / (a + b) for a, b in pairs if a + b]
        is_measured = len(squares) > 0.15 * len(pairs)
        same(noisy[column], max(upper_quantile(squares, 0.5) / 0.455, 1) if is_measured else 1)


def test_the_excess_of_weekly_changes():
    counts, (own, seen) = ragged(42), np.empty((2, COLUMNS))
    z = NormalDist().inv_cdf(0.9)
    every = weekly_changes._needed(counts, np.arange(35), 7, 2.5, 0.8, z, own, seen)
    twins = []
    for column, series in enumerate(counts.T):
        steps = np.abs(np.sqrt(series[7:] + 3 / 8) - np.sqrt(series[:-7] + 3 / 8))
        limit = 2.5 * max(1.4826 * upper_quantile(steps[steps > 0], 0.5), 0.5**0.5)
        excess = ((steps / z) ** 2 / 2 - 1 / 4) / np.sqrt((series[7:] + series[:-7]) / 2 + 3 / 8)
        twins.append(excess[steps <= limit])
        same([own[column], seen[column]], [max(upper_quantile(twins[-1], 0.8), 0), len(twins[-1])])
    same(np.sort(every), np.sort(np.concatenate(twins)))


def test_daily_totals():
    counts, week, slots = ragged(72), ragged(168, seed=1), np.arange(72) + 50
    known = ~np.isnan(counts + week[slots])
    twin = (np.where(known, v, 0).reshape(3, 24, -1).sum(axis=1) for v in (counts, week[slots]))
    same(auto.daily_totals(counts, week, slots, 24), list(twin))


def test_no_series_that_cleaning_would_change_is_spared():
    counts, slots = ragged(504), np.arange(504) % 168
    counts[200:240, ::9] = 0
    usual = robust.medians(counts, robust.grouped(slots, 168))
    cleaned, _ = cleaning.blank_faults(counts.T.copy(), slots, usual.T.copy())
    changed = (np.isnan(cleaned.T) != np.isnan(counts)).any(axis=0)
    suspected = cleaning.may_have_faults(counts, slots, usual)
    assert changed.any()
    assert suspected[changed].all()
    assert not suspected.all()


def test_the_totals_of_a_scan():
    counts, expected, spread = (ragged(9, 2, seed=seed) for seed in range(3))
    spread, known = np.nan_to_num(spread), ~np.isnan(counts + expected)
    twin = [np.where(known, v, 0).sum(axis=2) for v in (expected, spread, spread**2)]
    same(noise.known_totals(counts, expected, spread), twin)
    due, squares, periods = noise.location_totals(expected, spread)
    same([due, squares], [np.nansum(expected, axis=0), (spread**2).sum(axis=0)])
    same(periods, [9, 9])
    both = 0 * (counts[:-7] + counts[7:])
    twin = [np.nansum(v + both, axis=2) for v in (counts[:-7], counts[7:])]
    same(noise.paired_totals(counts, 7), np.concatenate(twin))
    places = np.array([130, 3, 70])
    twin = np.nansum(counts - np.nan_to_num(expected), axis=(0, 1))[places]
    same(changes(counts, expected, places), twin)


def test_the_deviations_that_a_band_implies():
    expected = np.geomspace(0.1, 900, 50)
    upper = expected + np.sqrt(expected) * np.tile([1, 5], 25)
    twin = np.sqrt(np.maximum(band.dispersion(expected, upper) - 1, 0) * expected)
    same(noise.deviations_of_band(expected, upper), twin)


@pytest.mark.parametrize("count", [1, 17, 64, 65, 300])
def test_ranks_are_those_of_a_stable_sort(count):
    values, ranked = np.random.default_rng(0).integers(0, 20, count + BATCH), np.empty(count, int)
    stable_ranks(values * 1.0, count, ranked)
    assert ranked.tolist() == np.argsort(values[:count], kind="stable").tolist()
