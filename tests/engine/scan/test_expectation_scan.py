import json
from dataclasses import replace

import numpy as np
import pytest

from forewarn.api import run_scan
from forewarn.data.geography import Geography, Locations
from forewarn.forecast.base import Forecast
from forewarn.methods.circular import circular_scan
from forewarn.scan.regions.circles import circles
from forewarn.scan.regions.tree import Regions
from forewarn.scan.search import Comparison, search
from tests.engine.scan import naive, oracles
from tests.support import build

WINDOWS = naive.latest_windows(4, 4)


def sample(seed, streams=1, gaps=0.0):
    rng = np.random.default_rng(seed)
    expected = rng.uniform(0.2, 9, (4, streams, 14))
    counts = rng.poisson(expected * rng.choice([0.3, 1, 1, 2], (streams, 14))).astype(float)
    counts[rng.random(counts.shape) < gaps] = np.nan
    expected[rng.random(counts.shape) < gaps] = np.nan
    xy = rng.uniform(0, 10, (14, 2))
    xy[5] = xy[9]
    return counts, expected, xy


def scan(counts, expected, xy, **fields):
    monitor = build.monitor(**{"max_window": 4, "significance": "none", **fields})
    return run_scan(build.panel(counts), build.points(xy), monitor, baselines=build.panel(expected))


def assert_same(clusters, twins, counts):
    assert len(clusters) == len(twins) > 0
    first = build.panel(counts).first
    for cluster, twin in zip(clusters, twins, strict=True):
        assert cluster.direction == twin.direction
        assert (cluster.start - first, cluster.end - first) == (twin.start, twin.end)
        assert (cluster.llr, cluster.observed, cluster.expected) == pytest.approx(
            (twin.llr, twin.observed, twin.expected)
        )
        named, members = {int(id_[1:]) for id_ in cluster.locations}, twin.members
        assert named == members or (np.isnan(counts).any() and named < members)


@pytest.mark.parametrize("direction", ["busier", "quieter", "both"])
@pytest.mark.parametrize(("streams", "gaps"), [(1, 0), (1, 0.1), (3, 0), (2, 0.1)])
@pytest.mark.parametrize("method", ["circular", "planar"])
def test_clusters_and_heat_match_the_naive_scan(method, streams, gaps, direction):
    counts, expected, xy = sample(streams + len(direction), streams, gaps)
    if method == "circular":
        units, regions = 14, [(s, s) for s in naive.circles(xy.tolist(), 5)]
    else:
        units, regions = 16, naive.rectangles(xy, 4)
    run = scan(counts, expected, xy, method=method, grid=4, max_neighbours=5, direction=direction)
    every = [c for _, held in regions for c in naive.cylinders(counts, expected, held, WINDOWS)]
    assert_same(run.clusters, naive.without_overlap(every, direction), counts)
    assert run.heat == pytest.approx(naive.heat(counts, expected, regions, WINDOWS, units))


@pytest.mark.parametrize("seed", range(5))
def test_skipping_the_heatmap_changes_no_cluster(seed):
    counts, expected, xy = sample(seed, streams=1 + seed % 2, gaps=0.05)
    comparison = Comparison(build.panel(counts), expected)
    regions = circles(build.points(xy).locations, 7, None)
    quick, full = (search(comparison, regions, direction="both", heat=h) for h in (False, True))
    assert quick.heat is None
    assert quick.clusters == full.clusters


def test_branching_regions_score_as_their_sets_do():
    counts, expected, _ = sample(3)
    unit, depth = np.array([0, 1, 2, 3, 4, 5, 6, 7, 2, 9]), np.array([0, 1, 2, 2, 3, 1, 2, 0, 1, 1])
    regions = Regions(14, np.arange(14), unit, depth, np.ones(10, dtype=bool))
    sets = [{0}, {0, 1}, {0, 1, 2}, {0, 1, 3}, {0, 1, 3, 4}, {0, 5}, {0, 5, 6}, {7}, {7, 2}, {7, 9}]
    for node, members in enumerate(sets):
        alone = replace(regions, wanted=np.arange(10) == node)
        found = search(
            Comparison(build.panel(counts), expected), alone, direction="both", heat=False
        )
        every = naive.cylinders(counts, expected, frozenset(members), WINDOWS)
        assert_same(found.clusters, naive.without_overlap(every), counts)


def test_weights_scale_the_score_but_not_the_reported_counts():
    counts, expected, xy = sample(4)
    regions = circles(build.points(xy).locations, 4, None)
    plain, halved = (
        search(Comparison(build.panel(counts), expected, w), regions, direction="both", heat=False)
        for w in (None, np.full(counts.shape, 0.5))
    )
    assert halved.clusters[0].llr == pytest.approx(plain.clusters[0].llr / 2)
    assert halved.clusters[0].observed == plain.clusters[0].observed


@pytest.mark.parametrize("method", ["circular", "planar"])
def test_the_order_of_locations_does_not_matter(method):
    counts, expected, xy = sample(7)
    xy[5] += 0.01
    order = np.random.default_rng(0).permutation(14)
    shuffled = Geography(Locations.from_points(tuple(build.ids(14)[i] for i in order), xy[order]))
    monitor = build.monitor(method=method, max_window=4, significance="none")
    run = run_scan(build.panel(counts), shuffled, monitor, baselines=build.panel(expected))
    straight = scan(counts, expected, xy, method=method).clusters
    assert [set(c.locations) for c in run.clusters] == [set(c.locations) for c in straight]
    assert [c.llr for c in run.clusters] == pytest.approx([c.llr for c in straight])


def test_relative_change_removes_each_periods_level():
    counts, expected, xy = sample(8, streams=2, gaps=0.1)
    counts *= np.array([1, 3, 2, 5])[:, None, None]
    known = ~np.isnan(counts + expected)
    level = np.where(known, counts, 0).sum(axis=2) / np.where(known, expected, 0).sum(axis=2)
    panel = build.panel(counts)
    monitor = build.monitor(score="expectation", max_window=4, max_neighbours=5, change="relative")
    forecast = Forecast.following(panel, panel.periods, expected, expected, expected)
    detector = circular_scan(monitor, build.points(xy), panel.calendar)
    every = [
        cylinder
        for members in naive.circles(xy.tolist(), 5)
        for cylinder in naive.cylinders(counts, expected * level[..., None], members, WINDOWS)
    ]
    run = detector.detect(panel, forecast, heat=False)
    assert_same(run.clusters, naive.without_overlap(every), counts)


def test_a_silent_location_is_in_no_cluster_and_has_no_heat():
    counts, expected, xy = sample(9)
    counts[:, :, 2] = np.nan
    run = scan(counts, expected, xy)
    assert np.flatnonzero(np.isnan(run.heat)).tolist() == [2]
    assert all("L002" not in cluster.locations for cluster in run.clusters)


def test_a_count_on_a_baseline_of_zero_is_found():
    counts, expected = np.ones((4, 9)), np.ones((4, 9))
    expected[-1, 4], counts[-1, 4] = 0, 3
    top = scan(counts, expected, build.lattice(3).locations.xy).clusters[0]
    assert top.locations == ("L004",)
    assert np.isfinite(top.llr)


def test_the_circular_scan_matches_scanstatistics(reference):
    folder = reference / "oracles/small"
    peer = json.loads((folder / "expected_scanstatistics.json").read_text())
    counts, geography = oracles.panel(folder / "counts.csv"), oracles.geography(folder)
    monitor = build.monitor(max_neighbours=6, direction="busier", significance="none")
    run = run_scan(counts, geography, monitor, baselines=oracles.panel(folder / "baselines.csv"))
    assert len(circles(geography.locations, 6, None)) == peer["n_zones"]
    for cluster, theirs in zip(run.clusters[:3], peer["eb_poisson"]["top3_disjoint"], strict=True):
        assert sorted(cluster.locations) == theirs["locations"]
        assert cluster.end - cluster.start + 1 == theirs["duration"]
        assert (cluster.observed, cluster.expected, cluster.llr) == pytest.approx(
            (theirs["observed"], theirs["expected"], theirs["score"]), abs=1e-9
        )
