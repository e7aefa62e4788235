import json
from dataclasses import replace

import numpy as np
import pytest

from forewarn.api import run_scan
from forewarn.data.series import denominator_of
from forewarn.forecast.base import Forecast
from forewarn.stability.maps import perturbed_maps
from forewarn.stability.rescan import cluster_stability
from tests.support import build

GRID = build.lattice(7)
BASELINES = build.panel(np.full((20, 49), 30))
# A cross. The edge is the arm that a growing circle takes in last, and so can leave out.
CORE, EDGE = ["L017", "L023", "L024", "L031"], "L025"


def stability(core_count, edge_count, method="gfss", **options):
    values = BASELINES.values.copy()
    values[-1, 0, [17, 23, 24, 31]], values[-1, 0, 25] = core_count, edge_count
    counts, monitor = build.panel(values), build.monitor(method=method, significance="none")
    cluster = run_scan(counts, GRID, monitor, baselines=BASELINES).clusters[0]
    detector = build.detector(monitor, GRID, counts.calendar)
    forecast = Forecast.as_given(BASELINES)
    return cluster_stability(detector, counts, forecast, GRID.locations, cluster, **options)


@pytest.mark.parametrize("method", ["gfss", "circular"])
def test_strong_locations_are_the_core_and_a_marginal_one_is_the_edge(method):
    result = json.loads(json.dumps(stability(90, 50, method).to_json()))
    assert (result["maps"], result["found"], result["core"]) == (200, 1, CORE)
    assert EDGE in result["edge"]
    assert "L000" not in result["shares"]


def test_a_quiet_cluster_is_followed_in_its_own_direction():
    assert stability(2, 2, "circular", maps=20).core == sorted([*CORE, EDGE])


def test_a_cluster_within_the_noise_has_no_core():
    assert stability(35, 30).core == []


def test_the_seed_fixes_the_result():
    one, same, other = (stability(50, 40, seed=seed, maps=21) for seed in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize("method", ["bootstrap", "rewire", "rewire-as-printed"])
@pytest.mark.parametrize("populated", [False, True])
def test_perturbed_counts_still_average_their_perturbed_baselines(method, populated):
    rng = np.random.default_rng(0)
    values = np.tile(rng.integers(10**5, 10**7, 49) * 1.0, (3, 1))
    counts, baselines = build.panel(values.copy()), build.panel(values.copy())
    counts.values[0, 0, 5] = baselines.values[1, 0, 9] = np.nan
    properties = {"population": rng.integers(10**7, 10**9, 49) * 1.0} if populated else {}
    places = replace(GRID.locations, properties=properties)
    copy = next(perturbed_maps(counts, Forecast.as_given(baselines), places, rng, method=method))
    ratios = copy.counts.values / copy.baselines.expected.values
    assert np.isnan(ratios).sum() == 2
    assert np.nanmax(abs(ratios - 1)) < 0.01
    assert (copy.counts.values != counts.values).mean() > 0.9


@pytest.mark.parametrize("method", ["bootstrap", "rewire", "rewire-as-printed"])
def test_denominators_go_with_their_cases_so_that_an_even_share_stays_even(method):
    rng = np.random.default_rng(0)
    cases = np.tile(10 ** rng.integers(5, 8, 49) * 1.0, (3, 1))
    tests = build.panel(5 * cases, streams=(denominator_of("count"),))
    tests.values[0, 0, 5] = np.nan
    counts = replace(build.panel(cases), parts=tests)
    places = replace(GRID.locations, properties={"population": np.full(49, 1e9)})
    copy = next(perturbed_maps(counts, None, places, rng, method=method)).counts
    shares = (copy.values / copy.denominators)[:, 0]
    assert np.argwhere(np.isnan(shares)).tolist() == [[0, 5]]
    assert shares[1:] == pytest.approx(0.2, rel=0.01)
