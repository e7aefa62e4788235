"""Bernoulli, stratified and elliptic replicates: their scores, and the laws of their counts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from forewarn.scan.limits import Limits
from forewarn.scan.monte_carlo.hypothesis_test import MonteCarlo
from forewarn.scan.monte_carlo.replicates import Replicates
from forewarn.scan.regions.circles import circles
from forewarn.scan.regions.ellipses import ellipses
from forewarn.scan.scores.bernoulli import by_people
from forewarn.scan.scores.population import by_population
from forewarn.scan.search import Search
from tests.engine.scan import naive
from tests.engine.scan.monte_carlo.test_replicates import (
    CIRCLES,
    PERIODS,
    PLACES,
    XY,
    best_scores,
    drawn,
)
from tests.engine.scan.naive_models import Model
from tests.support import build


def compared(model, level=3, rate=0.3, streams=1):
    rng = np.random.default_rng(2)
    people = rng.poisson(level * rng.uniform(0.3, 3, (PERIODS, streams, PLACES))).astype(float)
    counts = build.panel(rng.binomial(people.astype(int), rate))
    if model == "bernoulli":
        return by_people(counts, people)
    plain = by_population(counts, people + 1)
    if model == "poisson":
        return plain
    axis = {"period": 2, "location": 0}[model]
    scale = counts.values.sum(axis, keepdims=True) / plain.expected.sum(axis, keepdims=True)
    return replace(plain, expected=plain.expected * scale, stratified_by=model)


@pytest.mark.parametrize(
    ("model", "level", "rate", "streams", "risks", "elliptic"),
    [
        ("bernoulli", 3, 0.3, 1, (1, 1), False),
        ("bernoulli", 0.5, 0.5, 1, (1, 1), True),
        ("bernoulli", 8, 0.97, 1, (1, 1), False),
        ("bernoulli", 2000, 0.001, 1, (1, 1), False),
        ("bernoulli", 3, 0.3, 2, (2, 0.4), False),
        ("period", 3, 0.5, 1, (1, 1), True),
        ("period", 0.3, 0.3, 2, (1, 1), False),
        ("period", 6, 0.5, 1, (2.5, 0), False),
        ("poisson", 10, 0.5, 1, (1.8, 0.5), True),
        ("location", 3, 0.5, 1, (1, 1), False),
    ],
)
def test_each_replicates_best_score_is_exact(model, level, rate, streams, risks, elliptic):
    comparison, regions = compared(model, level, rate, streams), CIRCLES
    penalties = dict.fromkeys(naive.circles(XY.tolist(), 4), 1.0)
    if elliptic:
        places = build.points(XY).locations
        regions = ellipses(places, 4, None, angles_by_shape={4.0: 3}, penalty_power=1).regions
        chains = naive.elliptic_chains(XY, 4, 3, 4)
        penalties = {frozenset(c[:k]): 0.64 for c in chains for k in range(1, 5)} | penalties
    limits = Limits(1, 2, True, fewest_busier=2, least_risk=risks[0], most_risk=risks[1])
    replicates = Replicates(Search(comparison, regions, "both", limits), [5])
    totals = None if model == "period" else comparison.totals
    twin = Model(comparison.expected, totals, comparison.people, risks)
    windows = [(a, b) for a in range(PERIODS) for b in range(a, min(a + 2, PERIODS))]
    pairs = zip(drawn(replicates, comparison, 2), best_scores(replicates, 256), strict=True)
    for counts, best in list(pairs)[::11]:
        every = (twin.cylinders(counts, held, windows, p) for held, p in penalties.items())
        scores = [one.llr for some in every for one in some]
        assert best == pytest.approx(max(scores, default=0), abs=1e-7)


@pytest.mark.parametrize(("model", "risk"), [("bernoulli", 1), ("poisson", 1), ("poisson", 1.4)])
def test_leaps_along_long_chains_miss_no_best_score(model, risk):
    rng = np.random.default_rng(3)
    xy, people = rng.uniform(0, 5, (60, 2)), rng.poisson(1.5, (1, 1, 60)) + 1.0
    counts = build.panel(rng.binomial(people.astype(int), 0.3))
    comparison = (by_people if model == "bernoulli" else by_population)(counts, people)
    regions = circles(build.points(xy).locations, 40, None)
    search = Search(comparison, regions, "busier", Limits(fewest_busier=2, least_risk=risk))
    replicates = Replicates(search, [2])
    twin = Model(comparison.expected, comparison.totals, comparison.people, (risk, 1))
    pairs = zip(drawn(replicates, comparison, 1, 1), best_scores(replicates, 128), strict=True)
    ours = list(pairs)
    for counts, best in ours:
        again = replace(comparison, counts=build.panel(counts))
        found = Search(again, regions, "busier", Limits(fewest_busier=2, least_risk=risk))
        assert best == pytest.approx(found.run(heat=False).clusters[0].llr, abs=1e-7)
    held = naive.circles(xy.tolist(), 40)
    every = [one for members in held for one in twin.cylinders(ours[0][0], members, [(0, 0)])]
    assert ours[0][1] == pytest.approx(max(c.llr for c in every if c.direction == "busier"))


@pytest.mark.parametrize("level", [3, 400])  # by a deck of people, and cell by cell
@pytest.mark.parametrize("longest", [2, PERIODS])
def test_bernoulli_cases_are_picked_among_the_people_without_replacement(level, longest):
    comparison = compared("bernoulli", level)
    replicates = Replicates(Search(comparison, CIRCLES, "both", Limits(longest=longest)), [1])
    counts, people = drawn(replicates, comparison, 30, longest), comparison.people[-longest:]
    assert (counts <= people).all()
    assert (counts.sum(axis=(1, 2, 3)) == comparison.totals).all() == (longest == PERIODS)
    for cells in (np.s_[-1, 0, :2], np.s_[0, 0, -1], np.s_[..., 1:]):
        law = stats.hypergeom(comparison.people.sum(), comparison.totals[0], people[cells].sum())
        sums = np.array([one[cells].sum() for one in counts])
        assert sums.mean() == pytest.approx(law.mean(), abs=4 * law.std() / len(sums) ** 0.5)
        assert sums.var() == pytest.approx(law.var(), rel=0.1)


@pytest.mark.parametrize(("model", "axis"), [("period", 2), ("location", 0)])
def test_stratified_replicates_keep_each_stratums_cases(model, axis):
    comparison = compared(model, streams=2)
    counts = drawn(Replicates(Search(comparison, CIRCLES, "both", Limits()), [1]), comparison, 20)
    assert (counts.sum(axis=axis + 1) == comparison.counts.values.sum(axis=axis)).all()
    error = 4.5 * np.sqrt(comparison.expected / len(counts))
    assert (np.abs(counts.mean(axis=0) - comparison.expected) <= error).all()


@pytest.mark.parametrize(("spread", "warned"), [(0, False), (0.2, True)])
def test_a_rate_that_varies_beyond_the_binomial_is_warned_of(spread, warned):
    rng = np.random.default_rng(0)
    rates = 0.6 + rng.uniform(-spread, spread, (60, 1, PLACES))
    comparison = by_people(build.panel(rng.binomial(50, rates)), np.full(rates.shape, 50.0))
    _, null = MonteCarlo(9).search(
        comparison, CIRCLES, direction="busier", heat=False, limits=Limits(longest=2)
    )
    assert bool(null.notes) == warned
