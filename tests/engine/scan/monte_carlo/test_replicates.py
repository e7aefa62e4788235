"""The replicates' scores against brute force, and their counts against the laws they follow."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from forewarn.errors import TooLargeError
from forewarn.scan.limits import Limits
from forewarn.scan.monte_carlo import block_scan, draws
from forewarn.scan.monte_carlo import replicates as module
from forewarn.scan.monte_carlo.replicates import Replicates
from forewarn.scan.regions.circles import circles
from forewarn.scan.regions.rectangles import rectangles
from forewarn.scan.regions.tree import Regions
from forewarn.scan.scores.permutation import by_margins
from forewarn.scan.scores.population import by_population
from forewarn.scan.search import Comparison, Search
from forewarn.scan.threads import Team
from tests.engine.scan import naive
from tests.support import build
from tests.support.regions import sets_of

PERIODS, PLACES = 4, 7
XY = np.random.default_rng(0).uniform(0, 5, (PLACES, 2))
CIRCLES = circles(build.points(XY).locations, 4, None)
# Two trees that fork, as streets' paths do.
FORKED = Regions(
    PLACES, np.arange(PLACES), np.array([0, 1, 2, 3, 4, 5, 6, 5, 1, 2, 3]),
    np.array([0, 1, 2, 2, 3, 1, 2, 0, 1, 1, 2]), np.arange(11) != 1,
)  # fmt: skip


def compared(score, level=1.0, streams=1):
    rng = np.random.default_rng(1)
    means = level * rng.uniform(0.3, 3, (PERIODS, streams, PLACES))
    counts = build.panel(rng.poisson(means))
    if score == "permutation":
        return by_margins(counts, enumerate(counts.values.swapaxes(0, 1)))
    if score == "population":
        return by_population(counts, means)
    weights = rng.uniform(0.2, 0.9, means.shape) if score == "weighted" else None
    return Comparison(counts, means, weights, follows_level=score == "relative")


def drawn(replicates, comparison, blocks, periods=PERIODS):
    """[replicate, period, stream, unit]"""
    streams = len(comparison.counts.streams)
    (room,) = replicates.rooms(1)
    parts = [replicates.drawn(block, room).T.astype(float) for block in range(blocks)]
    counts = np.concatenate(parts)
    return counts.reshape(len(counts), periods, -1, streams)[:, ::-1, :-1].swapaxes(2, 3)


def best_scores(replicates, number, threads=1):
    with Team(threads) as team:
        results = [team.start(block) for block in replicates.blocks(number, threads)]
        return np.concatenate([result() for result in results])


def cylinders(counts, expected, regions, windows, totals):
    """Every region over every window, by brute force."""
    for members in sets_of(regions):
        yield from naive.cylinders(counts, expected, members, windows, totals)


@pytest.mark.parametrize(
    ("score", "level", "streams", "direction", "regions", "retrospective"),
    [
        ("permutation", 1, 1, "busier", CIRCLES, False),
        ("permutation", 300, 1, "both", FORKED, True),
        ("population", 0.1, 1, "quieter", CIRCLES, True),
        ("population", 1, 2, "both", FORKED, False),
        ("population", 6000, 1, "both", CIRCLES, False),  # only the sums need 32 bits
        ("population", 30_000, 1, "both", CIRCLES, False),
        ("expectation", 0.02, 1, "both", FORKED, True),
        ("expectation", 16, 1, "both", CIRCLES, True),  # cells fit in a byte, and their sums do not
        ("expectation", 5, 2, "busier", CIRCLES, False),
        ("weighted", 5, 1, "both", CIRCLES, False),
    ],
)
def test_each_replicates_best_score_is_exact(
    score, level, streams, direction, regions, retrospective
):
    comparison = compared(score, level, streams)
    limits = Limits(longest=3, retrospective=retrospective, fewest_busier=2)
    replicates = Replicates(Search(comparison, regions, direction, limits), [5])
    periods = PERIODS if retrospective else 3
    expected = (comparison.expected * (1 if comparison.weights is None else comparison.weights))[
        -periods:
    ]
    windows = [(a, b) for a in range(periods) for b in range(a, min(a + 3, periods))]
    windows = [w for w in windows if retrospective or w[1] == periods - 1]
    ours = best_scores(replicates, 256)
    for counts, best in list(zip(drawn(replicates, comparison, 2, periods), ours, strict=True))[
        ::5
    ]:
        scores = [
            one.llr
            for one in cylinders(counts, expected, regions, windows, comparison.totals)
            if direction in ("both", one.direction)
            and (one.direction == "quieter" or one.observed >= 2)
        ]
        assert best == pytest.approx(max(scores, default=0), abs=1e-7)


@pytest.mark.parametrize("giant", [1e3, 1e6, 1e10])
def test_a_place_too_large_to_scan_neither_widens_nor_spoils_the_others_counts(giant):
    means = np.ones((PERIODS, 1, PLACES))
    means[..., 0] = giant
    comparison = Comparison(build.panel(means), means)
    search = Search(comparison, CIRCLES, "both", Limits(max_share=0.5))
    replicates, windows = Replicates(search, [1]), [(a, PERIODS - 1) for a in range(PERIODS)]
    assert replicates.rooms(1).dtype == np.int16
    ours = best_scores(replicates, 20)
    for counts, score in zip(drawn(replicates, comparison, 1)[:20], ours, strict=True):
        every = cylinders(counts, means, CIRCLES.only(search.allowed), windows, None)
        assert score == pytest.approx(max(one.llr for one in every), abs=1e-7)


@pytest.mark.parametrize(("level", "blocks"), [(1, 6), (100, 3), (100_000, 1), (1e10, 0)])
def test_memory_limits_the_threads_and_then_the_scan(monkeypatch, level, blocks):
    monkeypatch.setattr(module, "_SMALLEST_JOB_FOR_THREADS", 0)
    monkeypatch.setattr(module, "MOST_BYTES", 6 * PERIODS * (PLACES + 1) * 128)
    search = Search(compared("expectation", level), CIRCLES, "both")
    if blocks:
        assert Replicates(search, [1]).most_threads == blocks
    else:
        with pytest.raises(TooLargeError, match="Scan fewer periods or locations"):
            Replicates(search, [1])


@pytest.mark.parametrize("retrospective", [False, True])
def test_a_shortest_window_leaves_out_the_shorter(retrospective):
    comparison, limits = compared("permutation"), Limits(3, PERIODS, retrospective)
    replicates = Replicates(Search(comparison, CIRCLES, "both", limits), [1])
    windows = [(0, 3), (1, 3), (0, 2)] if retrospective else [(0, 3), (1, 3)]
    ours = best_scores(replicates, 20)
    for counts, score in zip(drawn(replicates, comparison, 1)[:20], ours, strict=True):
        every = cylinders(counts, comparison.expected, CIRCLES, windows, comparison.totals)
        assert score == pytest.approx(max(one.llr for one in every), abs=1e-7)


@pytest.mark.parametrize(("guess", "wrong"), [("_FLOOR_SHARE", 3.0), ("_WEAKEST_ELEMENT_LAGS", -9)])
def test_a_guess_at_the_lowest_score_never_changes_a_result(monkeypatch, guess, wrong):
    def scores():
        comparison = compared("population")
        replicates = Replicates(Search(comparison, CIRCLES, "both", Limits()), [1])
        return best_scores(replicates, 999).tolist()

    usual = scores()
    monkeypatch.setattr(block_scan, guess, wrong)
    assert scores() == usual


@pytest.mark.parametrize("score", ["permutation", "population", "expectation"])
def test_replicates_follow_the_seed_and_not_the_threads(score):
    def scores(seed, threads):
        replicates = Replicates(Search(compared(score), CIRCLES, "both", Limits()), [seed])
        return best_scores(replicates, 999, threads).tolist()

    assert scores(1, 1) == scores(1, 2) == scores(1, 5) != scores(2, 1)
    assert len(set(scores(1, 1)[::128])) > 4


def sample(comparison, regions=CIRCLES, longest=None):
    limits = Limits(longest=longest)
    replicates = Replicates(Search(comparison, regions, "both", limits), [7])
    return drawn(replicates, comparison, 40, limits.periods_read(PERIODS))


def assert_follows(values, law):
    """A randomised probability transform makes whole numbers uniform."""
    jitter = np.random.default_rng(0).uniform(size=values.shape)
    uniform = law.cdf(values - 1) + jitter * law.pmf(values)
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("level", [0.01, 1, 100, 15_000])
def test_poisson_replicates_are_poisson_and_independent(level):
    comparison = compared("expectation", level)
    counts = sample(comparison)
    assert_follows(counts, stats.poisson(comparison.expected))
    assert_follows(counts.sum(axis=(1, 2, 3)), stats.poisson(comparison.expected.sum()))


@pytest.mark.parametrize("level", [0.1, 3, 3000])
@pytest.mark.parametrize("longest", [2, PERIODS])
def test_population_replicates_share_out_the_total(level, longest):
    comparison = compared("population", level)
    counts, total = sample(comparison, longest=longest), comparison.totals[0]
    shares = comparison.expected[-longest:] / total
    assert_follows(counts, stats.binom(int(total), shares))
    assert_follows(counts.sum(axis=(1, 2, 3)), stats.binom(int(total), min(shares.sum(), 1)))


@pytest.mark.parametrize("level", [1, 60], ids=["cards", "hypergeometric"])
def test_permutations_keep_both_margins(level):
    comparison = compared("permutation", level)
    counts, real = sample(comparison), comparison.counts.values
    assert (counts.sum(axis=1) == real.sum(axis=0)).all()
    assert (counts.sum(axis=3) == real.sum(axis=2)).all()
    law = stats.hypergeom(real.sum(), real[:, 0, 2].sum(), real[-1].sum())
    assert_follows(counts[:, -1, 0, 2], law)
    assert abs(np.corrcoef(counts[1:, -1, 0, 2], counts[:-1, -1, 0, 2])[0, 1]) < 0.06


@pytest.mark.parametrize("cards", [0, 5, 200_000, 600_000])  # the last is dealt 16 hands at a time
def test_every_hand_is_dealt_whole_however_many_are_held_at_once(cards):
    deck = np.random.default_rng(0).integers(PLACES, size=cards, dtype=np.uint16)
    cases = np.array([cards // 3, 0, cards - cards // 3])
    out = np.zeros((3 * PLACES, 128), dtype=np.int32)
    draws.deal(out, deck.copy(), cases, PLACES, np.uint64(1))
    by_element = out.T.reshape(128, 3, PLACES)
    assert (by_element.sum(axis=2) == cases).all()
    assert (by_element.sum(axis=1) == np.bincount(deck, minlength=PLACES)).all()


def test_many_small_categories_may_add_up_to_a_large_count():
    tables = np.random.default_rng(0).poisson(10, (30, PERIODS, PLACES)).astype(float)
    real = build.panel(tables.sum(axis=0))
    counts = sample(by_margins(real, [(0, table) for table in tables]))
    assert counts.max() > 255
    assert (counts.sum(axis=1) == real.values.sum(axis=0)).all()


def test_relative_replicates_keep_each_periods_total():
    comparison = compared("relative")
    real = comparison.counts.values.sum(axis=2, keepdims=True)
    expected = comparison.expected * real / comparison.expected.sum(axis=2, keepdims=True)
    assert (sample(replace(comparison, expected=expected)).sum(axis=3) == real[..., 0]).all()


def test_weighted_replicates_are_negative_binomial():
    comparison = compared("weighted", 4)
    mean, weight = comparison.expected, comparison.weights
    counts = (sample(comparison) / weight).round()
    assert_follows(counts, stats.nbinom(mean * weight / (1 - weight), weight))


def test_doubt_about_the_weights_fattens_the_replicates_tails():
    comparison = compared("weighted", 100)
    sd = np.sqrt(comparison.expected / comparison.weights)
    counts = sample(replace(comparison, weights_error=(0.1, 0))) / comparison.weights
    assert (((counts - comparison.expected) / sd) ** 2).mean() == pytest.approx(20 / 18, abs=0.03)


def test_locations_that_share_a_cell_are_drawn_together_and_unknown_counts_not_at_all():
    comparison, regions = compared("expectation", 3), rectangles(XY, 2)
    comparison.counts.values[-1, 0, :] = np.nan
    counts = sample(comparison, regions)
    assert not counts[:, -1].any()
    means = np.bincount(regions.unit_of, comparison.expected[0, 0], 4)
    assert counts[:, 0, 0].mean(axis=0) == pytest.approx(means, rel=0.03)
