import csv
import json
import re

import numpy as np
import pytest
import shapely

from forewarn.errors import InputError
from forewarn.scan.regions.network_circles import network_circles
from forewarn.streets import paths
from tests.engine.streets import naive
from tests.engine.streets.towns import detector, grid, places, scan, town
from tests.support.regions import sets_of

BOUNDS = (60, 330)


def random_town(rng):
    """Straight streets, with sensors in mid-block (some with bearings) and at junctions."""
    corner = np.mgrid[:3, :4].transpose(1, 2, 0) * 90.0 + rng.uniform(-20, 20, (3, 4, 2)).round(2)
    lines = [corner[x, y : y + 2] for x in range(3) for y in range(3)]
    lines += [corner[x : x + 2, y] for x in range(2) for y in range(4)]
    lines = [line for line in lines if rng.random() < 0.9]
    # A stub at each corner stops streets merging round it, which keeps every segment straight.
    stubs = [[point, np.add(point, (9, 9))] for point in corner.reshape(-1, 2)] + [
        [point, np.add(point, (-9, 9))] for point in corner.reshape(-1, 2)
    ]
    xy, bearings = list(corner.reshape(-1, 2)[rng.choice(12, 2, replace=False)]), [np.nan] * 2
    for index in rng.integers(len(lines), size=12):
        start, end = lines[index]
        xy.append(start + (end - start) * rng.uniform(0.25, 0.75))
        forward = np.degrees(np.arctan2(*(end - start)))
        bearings.append(rng.choice([forward, forward + 180, np.nan]) % 360)
    return town(lines + stubs, xy, bearings)


def naive_paths(geography, graph):
    """Each path in the bounds that holds a sensor: its segments, and its three sets of sensors."""
    ends, lengths = graph.ends.tolist(), graph.lengths.tolist()
    corners = [(shape.coords[0], shape.coords[-1]) for shape in graph.shapes]
    sensors, locations = [], geography.locations
    for point, bearing in zip(locations.shapes, locations.properties["bearing"], strict=True):
        segment = int(np.argmin([point.distance(shape) for shape in graph.shapes]))
        at = [point.distance(shapely.Point(end)) < 0.01 for end in corners[segment]]
        east, north = np.subtract(*corners[segment][::-1])
        ahead = east * np.sin(np.radians(bearing)) + north * np.cos(np.radians(bearing))
        faces = None if np.isnan(bearing) else ends[segment][int(ahead > 0)]
        sensors.append((segment, faces, ends[segment][at.index(True)] if any(at) else None))
    found = naive.cheapest_paths(ends, lengths, corners, paths.TURN_COST)
    within = [p for p in found if BOUNDS[0] <= sum(lengths[s] for s in p[0]) <= BOUNDS[1]]
    return [(p[0], sets) for p in within if (sets := naive.sensors_on(p, sensors))[0]]


@pytest.mark.parametrize("seed", range(8))
def test_paths_clusters_and_heat_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    geography = random_town(rng)
    built = detector(geography, path_length=BOUNDS)
    wanted = naive_paths(geography, built.network.graph)

    every = built.paths.every_path
    routes = [every.units_in(node) for node in np.flatnonzero(every.scored)]
    segments = len(built.layer.shapes)
    assert sorted(sorted(r[r < segments]) for r in routes) == sorted(sorted(s) for s, _ in wanted)
    sets = {members for _, three in wanted for members in three if members}
    assert sorted(map(sorted, sets_of(built.regions))) == sorted(map(sorted, sets))

    baselines = rng.uniform(2, 30, (4, 14))
    counts = rng.poisson(baselines * rng.uniform(0.4, 2, 14))
    run = scan(geography, counts, baselines, path_length=BOUNDS)
    scores = {members: naive.signed_scores(members, counts, baselines) for members in sets}
    for cluster in run.clusters:
        best = max(sets, key=lambda members: max(map(abs, scores[members])))
        assert places(cluster) == best
        assert cluster.llr == pytest.approx(max(map(abs, scores[best])))
        assert cluster.details["segments"]
        sets = {members for members in sets if not members & best}
    assert len(run.clusters) > 1

    through = [[scores[t[0]] for route, t in wanted if s in route] for s in range(segments)]
    heat = [np.mean(values) if values else np.nan for values in through]
    assert run.heat == pytest.approx(heat, nan_ok=True)


def test_of_equally_short_routes_the_one_with_fewest_turns_is_taken():
    xy = [(25, 0), (175, 0), (275, 0), (300, 75), (300, 175), (300, 275), (175, 100)]
    assert places(scan(town(grid(4), xy), [200] * 6 + [100]).clusters[0]) == set(range(6))


def test_sensors_on_a_loop_and_on_the_longer_of_two_streets_are_scanned():
    lines = [[(-99, 0), (0, 0), (90, 0)], [(0, 0), (45, 200), (90, 0)]]
    lines.append([(90, 0), (190, 40), (190, -40), (90, 0)])
    run = scan(town(lines, [(45, 200), (190, 0), (45, 0)]), [300, 20, 100])
    assert [places(cluster) for cluster in run.clusters] == [{0}, {1}]


def test_too_many_paths_are_refused_with_their_number_and_a_length_that_fits(monkeypatch):
    geography = town(grid(12), np.random.default_rng(0).uniform(0, 1100, (300, 2)))
    number = len(detector(geography, path_length=[0, 1500]).paths.paths)
    monkeypatch.setattr(paths, "MOST_PATHS", number // 4)
    with pytest.raises(InputError, match="Lower the longest") as refusal:
        detector(geography, path_length=[1, 1500])
    said, fitting = re.findall(r"about ([\d,]+)", str(refusal.value))
    assert int(said.replace(",", "")) == pytest.approx(number, rel=0.15)
    fewer = detector(geography, path_length=[0, int(fitting)])
    assert number / 10 < len(fewer.paths.paths) <= number // 4


@pytest.mark.parametrize("seed", range(6))
def test_network_circles_grow_by_shortest_distance(seed):
    rng = np.random.default_rng(seed)
    edges, lengths = rng.integers(14, size=(22, 2)), rng.integers(0, 6, 22)
    far, wanted = naive.distances(14, edges, lengths), set()
    for centre in range(10):
        others = sorted((far[centre][n], n) for n in range(10) if n != centre)
        near = [centre] + [node for distance, node in others if distance <= 7]
        wanted |= {frozenset(near[:size]) for size in range(1, 6)}
    assert set(sets_of(network_circles(edges, lengths, 10, 5, 7))) == wanted


def test_network_circles_hold_each_cluster_that_satscan_reports(reference):
    folder = reference / "oracles" / "network"
    rows = list(csv.DictReader((folder / "edges.csv").read_text().splitlines()))
    edges = [(int(row["from"][1:]) - 1, int(row["to"][1:]) - 1) for row in rows]
    sets = sets_of(network_circles(edges, [float(row["length"]) for row in rows], 64, None, 3))
    analyses = json.loads((folder / "expected_satscan.json").read_text())["analyses"]
    among = {
        analysis["name"]: [
            {int(id_[1:]) - 1 for id_ in cluster["locations"]} in sets
            for cluster in analysis["clusters"]
        ]
        for analysis in analyses
    }
    assert all(among["network_poisson"] + among["network_stp"])
    assert not all(among["euclid_poisson"])
