import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import shapely

from forewarn.api import run_scan
from forewarn.data.geography import Geography
from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.places import read_locations, read_streets
from forewarn_cli.demo import auckland
from tests.engine.streets.towns import detector, grid, places, scan, settings, town
from tests.support import build
from tests.support.regions import sets_of

STREET = [(0, 0), (600, 0)]
ALONG = [(x, 0) for x in range(75, 600, 100)]
PARALLEL = town([STREET, [(0, 30), (600, 30)]], ALONG + [(x, 30) for x, _ in ALONG])
TWO_WAY = town([STREET], ALONG * 2, [90] * 6 + [270] * 6)


def outline(geography, cluster):
    shapes = detector(geography).layer.shapes
    return [shapes[index] for index in cluster.details["segments"]]


@pytest.mark.parametrize("fields", [{}, {"max_radius": 400}])
def test_a_surge_does_not_drag_in_a_parallel_street(fields):
    counts = [100, 200, 200, 200, 200, 100] + [160] * 6
    assert places(scan(PARALLEL, counts, **fields).clusters[0]) == {1, 2, 3, 4}
    planar = scan(PARALLEL, counts, method="circular", max_radius=400)
    assert max(places(planar.clusters[0])) > 5


def test_sensors_on_streets_that_do_not_join_are_noted():
    assert "2 separate networks" in " ".join(scan(PARALLEL, [99] * 12).notes)
    assert "separate" not in " ".join(scan(TWO_WAY, [99] * 12).notes)


def test_heat_stays_on_the_street_that_surges():
    heat = scan(PARALLEL, [200] * 6 + [100] * 6).heat
    surging = np.array([shape.centroid.y == 0 for shape in detector(PARALLEL).layer.shapes])
    assert (heat[surging] > 10).all()
    assert heat[~surging] == pytest.approx(0, abs=1e-9)


def test_opposite_changes_in_two_directions_are_told_apart():
    quieter, busier = scan(TWO_WAY, [150] * 6 + [50] * 6).clusters
    assert (places(busier), busier.details["heading"]) == (set(range(6)), "east")
    assert (quieter.direction, quieter.details["heading"]) == ("quieter", "west")
    assert (np.diff([shape.centroid.x for shape in outline(TWO_WAY, busier)]) > 0).all()
    assert (np.diff([shape.centroid.x for shape in outline(TWO_WAY, quieter)]) < 0).all()


def test_a_surge_in_both_directions_has_no_heading():
    (cluster,) = scan(TWO_WAY, [150] * 12).clusters
    assert len(cluster.locations) == 12
    assert "heading" not in cluster.details


def test_the_outline_runs_from_the_first_sensor_to_the_last_past_a_silent_one():
    cluster = scan(PARALLEL, [100, 200, np.nan, 200, 100, 100] + [100] * 6).clusters[0]
    assert places(cluster) == {1, 3}
    assert shapely.union_all(outline(PARALLEL, cluster)).bounds == (150, 0, 400, 0)


@pytest.mark.parametrize("street", [[5, 6, 7, 8, 9], [2, 7, 12, 17, 22]])
def test_sensors_at_junctions_belong_to_both_streets(street):
    geography = town(grid(5), [(x, y) for y in range(0, 500, 100) for x in range(0, 500, 100)])
    counts = np.where(np.isin(np.arange(25), street), 200, 100)
    cluster = scan(geography, counts).clusters[0]
    assert places(cluster) == set(street)
    assert sum(shape.length for shape in outline(geography, cluster)) == pytest.approx(400)


def test_each_sensor_left_off_is_reported_and_not_scanned():
    geography = town([STREET, [(0, 500), (20, 500)]], [(99, 0), (99, 80), (9, 500)])
    run = scan(geography, [120, 900, 900])
    assert [places(cluster) for cluster in run.clusters] == [{0}]
    far, stranded = run.details["off_network"]
    assert (far["location"], stranded["location"]) == ("L001", "L002")
    assert "80 m from the nearest street" in far["reason"]
    assert "on no path of 50 to 1,000 m" in stranded["reason"]
    assert "L001" in run.notes[-1]
    assert run.details["network"] == "streets"
    json.dumps(run.to_json(Calendar("day")), allow_nan=False)
    assert places(scan(geography, [120, 900, 900], snap_distance=99).clusters[0]) == {0, 1}


@pytest.mark.parametrize("spacing", [1, 200, 40_000])
@pytest.mark.parametrize("surging", [{14}, {13, 14, 15, 16}])
def test_without_streets_a_network_is_drawn_at_any_scale_and_says_so(spacing, surging):
    geography = build.points(build.lattice(6).locations.xy * spacing)
    run = scan(geography, [200 if index in surging else 100 for index in range(36)])
    assert places(run.clusters[0]) == surging
    assert run.details == {**run.details, "network": "drawn", "off_network": []}
    assert "drawn between neighbouring locations" in run.notes[-1]


def test_circles_measure_along_the_streets():
    hairpin = [[(0, 0), (300, 0), (300, 30), (0, 30)]]
    geography = town(hairpin, [(0, 0), (0, 900), (100, 0), (0, 30), (280, 0), (280, 30)])
    sets = set(map(tuple, map(sorted, sets_of(detector(geography, max_radius=100).regions))))
    assert sets == {(0,), (2,), (3,), (4,), (5,), (0, 2), (4, 5)}
    heat = scan(geography, [100, 900, 100, 200, 100, 100], max_radius=100).heat
    assert np.sign(heat) == pytest.approx([0, np.nan, 0, 1, 0, 0], nan_ok=True)


def test_a_radius_is_in_kilometres_on_the_globe():
    geography = build.points([(0, 0), (0.01, 0), (0.03, 0)], geographic=True)
    assert max(map(len, sets_of(detector(geography, max_radius=1.2).regions))) == 2


def test_paths_are_built_once_for_equal_content_and_settings():
    first = detector(town([STREET], ALONG))
    assert detector(town([STREET], ALONG), max_window=3).paths is first.paths
    for other in (
        detector(town([STREET], ALONG), path_length=[50, 300]),
        detector(town([STREET], ALONG, [90] * 6)),
        detector(town([STREET], ALONG[::-1])),
        detector(town([[(0, 0), (700, 0)]], ALONG)),
    ):
        assert other.paths is not first.paths


@pytest.mark.parametrize("bounds", [[900, 50], [-1, 50], [0, 0], [50], 1000, ["a", 5]])
def test_a_path_length_that_is_no_range_is_refused(bounds):
    with pytest.raises(InputError, match="path_length"):
        settings(path_length=bounds)


def test_bounds_that_no_path_meets_are_refused():
    with pytest.raises(InputError, match="No path of 700 to 900 m"):
        detector(PARALLEL, path_length=[700, 900])


def test_the_cordon_of_july_2023_is_found_on_aucklands_streets(reference):
    streets = read_streets(reference / "data" / "auckland_pedestrians" / "streets.geojson")
    geography = Geography(read_locations(auckland.locations_file()), streets)
    file = auckland.counts_file(date(2023, 6, 1), date(2023, 7, 20))
    counts = read_counts(file, ReadOptions(timezone=auckland.TIMEZONE)).to_panel()
    monitor = settings(cadence="hour", max_window=4)
    run = run_scan(counts, geography, monitor, at=counts.calendar.parse("2023-07-20T11:00"))
    quieter = next(cluster for cluster in run.clusters if cluster.direction == "quieter")
    assert {"107 Quay Street", "188 Quay Street Lower Albert (NS)"} <= set(quieter.locations)
    assert "7 Custom Street East" not in quieter.locations
    assert run.details["off_network"] == []


def test_one_path_takes_in_queen_street_though_it_is_drawn_twice(reference):
    streets = read_streets(reference / "data" / "auckland_pedestrians" / "streets.geojson")
    locations = read_locations(auckland.locations_file())
    queen = {locations.ids.index(f"{number} Queen Street") for number in (30, 45, 210, 261, 297)}
    assert any(queen <= found for found in sets_of(detector(Geography(locations, streets)).regions))


@pytest.mark.parametrize("regions", [{}, {"max_neighbours": 4}])
@pytest.mark.parametrize("score", ["expectation", "overdispersed", "population", "permutation"])
def test_every_score_runs_on_the_network_with_monte_carlo(score, regions):
    people = {"population": np.full(12, 900.0)}
    geography = replace(PARALLEL, locations=replace(PARALLEL.locations, properties=people))
    counts = np.random.default_rng(0).poisson(20, (70, 12))
    counts[-2:, 1:4] += 40
    monitor = settings(score=score, significance="monte-carlo", replicates=99, **regions)
    run = run_scan(build.panel(counts), geography, monitor)
    assert (places(run.clusters[0]), run.clusters[0].p_value) == ({1, 2, 3}, 0.01)
    assert np.nanmax(run.heat) > 5


def test_a_change_in_the_whole_map_has_no_route():
    geography = town([STREET], [*ALONG, (0, 900)])
    counts = np.random.default_rng(0).poisson(50, (120, 7))
    counts[-1] *= 3
    monitor = build.monitor(method="network", significance="none")
    best = run_scan(build.panel(counts), geography, monitor).clusters[0]
    assert best.map_wide
    assert "segments" not in best.details
