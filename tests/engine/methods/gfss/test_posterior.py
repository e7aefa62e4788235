import json

import numpy as np
import pytest

from forewarn.api import run_scan
from tests.engine.methods.gfss import naive
from tests.support import build

EVENTS = [
    {"name": "flu", "effects": {"a": 1.5, "b": 1.2}, "sparsity": {"0.2": 1, "0.8": 2, "1": 1}},
    {"name": "gut", "effects": {"b": 2.5}, "sparsity": {"0.05": 0.3, "0.5": 0.7, "0.9": 0}},
]
FIELDS = {
    "method": "gfss",
    "significance": "none",
    "events": EVENTS,
    "severities": [1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4],
    "event_prior": 0.03,
    "risk_prior": {"a": [12, 11], "b": [40, 42]},
    "max_window": 3,
    "max_neighbours": 10,
}


def case(seed, locations, level=5.0, rise=1.6):
    rng = np.random.default_rng(seed)
    baselines = level * rng.lognormal(0, 0.7, (3, 2, locations))
    risk = np.where(rng.random(locations) < 0.3, rise, 1)
    return rng.poisson(baselines * risk).astype(float), baselines, rng.random((locations, 2))


def scan(counts, baselines, xy, fields):
    geography, monitor = build.points(xy), build.monitor(**fields)
    return run_scan(build.panel(counts), geography, monitor, baselines=build.panel(baselines))


def assert_matches_every_subset(counts, baselines, xy, rel=1e-9, **changes):
    fields = FIELDS | changes
    found = scan(counts, baselines, xy, fields).details["posterior"]
    truth = naive.posterior(counts, baselines, "ab", xy, fields)
    close = {"rel": rel, "abs": 1e-100}
    assert found["log_odds"] == pytest.approx(truth["log_odds"], rel=1e-9, abs=1e-9)
    assert found["total"] == pytest.approx(truth["total"], **close)
    assert found["events"] == pytest.approx(truth["events"], **close)
    assert list(found["locations"].values()) == pytest.approx(truth["locations"], **close)


@pytest.mark.parametrize("locations", range(1, 11))
def test_posteriors_match_a_sum_over_every_subset(locations):
    assert_matches_every_subset(*case(locations, locations))


@pytest.mark.parametrize(
    "limit", [{"max_neighbours": 1}, {"max_neighbours": 4}, {"max_radius": 0.4}]
)
def test_limited_neighbourhoods_match_too(limit):
    assert_matches_every_subset(*case(0, 9), **limit)


@pytest.mark.parametrize("p", ["1", "0.5"], ids=["mbss", "fss"])
@pytest.mark.parametrize("level", [0.05, 5, 2000])
def test_mbss_and_fss_are_settings(p, level):
    events = [event | {"sparsity": {p: 1}} for event in EVENTS]
    assert_matches_every_subset(*case(1, 7, level), events=events)


@pytest.mark.parametrize("seed", range(6))
def test_maps_that_need_logarithms_in_places_match(seed):
    counts, baselines, xy = case(seed, 10, level=20, rise=1)
    counts[:, :, seed] *= 30
    assert_matches_every_subset(counts, baselines, xy, max_neighbours=3)


@pytest.mark.parametrize("p", ["1", "0.3"])
def test_counts_far_under_a_tight_prior_do_not_underflow(p):
    counts, baselines, xy = case(2, 6, level=5000, rise=1)
    events = [{"name": "flu", "effects": {"a": 2}, "sparsity": {p: 1}}]
    priors = {"a": [5000, 5000], "b": [5000, 5000]}
    assert_matches_every_subset(counts // 3, baselines, xy, events=events, risk_prior=priors)


def test_a_million_times_the_baseline_does_not_overflow():
    counts, baselines, xy = case(3, 8, rise=1)
    counts[:, :, [2, 5]] = np.round(1e6 * baselines[:, :, [2, 5]])
    # The twin's own log-gamma terms reach 1e9 here, which leaves it six digits.
    assert_matches_every_subset(counts, baselines, xy, rel=1e-5)
    run = scan(counts, baselines, xy, FIELDS)
    assert set(run.clusters[0].locations) == {"L002", "L005"}
    json.dumps(run.to_json(build.panel(counts).calendar), allow_nan=False)


def test_missing_counts_and_baselines_count_for_nothing():
    counts, baselines, xy = case(4, 8)
    counts[:, :, 3] = counts[-1, 0, :4] = baselines[1, 1, 2:] = np.nan
    assert_matches_every_subset(counts, baselines, xy)


def test_a_file_shorter_than_the_window_is_scanned():
    counts, baselines, xy = case(5, 6)
    assert_matches_every_subset(counts[-1:], baselines[-1:], xy)


def test_a_prior_of_no_spread_gives_the_poisson_ratio():
    fields = FIELDS | {
        "events": [{"effects": {"a": 2}, "sparsity": {"1": 1}}],
        "severities": [1],
        "max_window": 1,
        "event_prior": 0.5,
        "risk_prior": {"a": [1e9, 1e9]},
    }
    run = scan(np.full((1, 2, 1), 30), np.full((1, 2, 1), 12), [(0, 0)], fields)
    assert run.details["posterior"]["log_odds"] == pytest.approx(30 * np.log(2) - 12, abs=1e-6)


def test_the_order_of_locations_does_not_matter():
    counts, baselines, xy = case(6, 150)
    order = np.random.default_rng(0).permutation(150)
    shuffled = scan(counts[..., order], baselines[..., order], xy[order], FIELDS)
    assert shuffled.heat == pytest.approx(scan(counts, baselines, xy, FIELDS).heat[order], rel=1e-9)
