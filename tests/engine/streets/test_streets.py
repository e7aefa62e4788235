import numpy as np
import pytest
import shapely

from forewarn.data.geography import Geography, Streets
from forewarn.errors import InputError
from forewarn.streets.drawn import draw_links
from forewarn.streets.graph import cut
from forewarn.streets.joining import join
from forewarn.streets.network import build_network
from forewarn.streets.snapping import BACKWARD, EITHER_WAY, FORWARD, snap
from tests.engine.streets.towns import grid, settings, town
from tests.support import build

MAIN = [(0, 0), (200, 0)]


def graph_of(lines):
    return cut(join(np.array([shapely.LineString(line) for line in lines])), 50)


def components(graph):
    return len(set(graph.components))


@pytest.mark.parametrize(
    ("lines", "parts"),
    [
        pytest.param([MAIN, [(100, -50), (100, 50)]], 2, id="a bridge"),
        pytest.param([MAIN, [(100, -50), (100, 0), (100, 50)]], 2, id="a bridge with a point"),
        pytest.param([MAIN, [(100, -50), (100, 0)], [(100, 0), (100, 50)]], 2, id="in two halves"),
        pytest.param(grid(3), 1, id="shared inner points"),
        pytest.param([MAIN, [(70, 0), (70, 90)]], 1, id="ending on a street"),
        pytest.param([MAIN, [(70, 0.3), (70, 90)]], 1, id="just short"),
        pytest.param([MAIN, [(70, -0.3), (70, 90)]], 1, id="just over"),
        pytest.param([MAIN, [(200.2, 0.1), (300, 0)], [(200.1, 0.3), (200, 80)]], 1, id="gaps"),
        pytest.param([MAIN, [(70, 3), (70, 90)]], 2, id="a dead end nearby"),
        pytest.param([MAIN, [(0, 30), (200, 30)]], 2, id="parallel"),
    ],
)
def test_lines_join_only_where_they_meet(lines, parts):
    assert components(graph_of(lines)) == parts


@pytest.mark.parametrize(
    "copy", [MAIN, MAIN[::-1], [(200, 0), (130, 0.02), (60, 0), (0, 0)], [(40, 0), (160, 0)]]
)
def test_a_street_drawn_twice_is_one_street(copy):
    graph = graph_of([MAIN, copy])
    assert graph.lengths == pytest.approx([50] * 4, abs=0.01)


@pytest.mark.parametrize(
    ("copy", "merged"),
    [
        ([(0, 0), (100, 4), (200, 0)], True),
        ([(0, 2), (100, -3), (200, 2)], True),
        ([(0, 0), (100, 12), (200, 0)], False),
    ],
)
def test_a_second_drawing_a_few_metres_away_is_merged(copy, merged):
    sides = [[(x, -99), (x, 0), (x, 2), (x, 99)] for x in (0, 200)]
    graph = graph_of([MAIN, copy, *sides, [(60, 0), (60, -99)]])
    assert graph.lengths.sum() == pytest.approx(695 if merged else 896, abs=1)
    assert components(graph) == 1


def test_a_ring_road_is_not_taken_for_a_twin_of_the_gap_between_its_ends():
    ring = [(100, 0), (100, 90), (150, 90), (104, 0)]
    assert graph_of([MAIN, ring]).lengths.sum() == pytest.approx(441, abs=0.5)


def test_a_crescent_and_a_loop_are_kept():
    crescent, loop = [(0, 0), (100, 60), (200, 0)], [(200, 0), (210, 5), (210, -5), (200, 0)]
    graph = graph_of([MAIN, crescent, loop])
    drawn = shapely.MultiLineString([MAIN, crescent, loop])
    assert graph.lengths.sum() == pytest.approx(drawn.length)
    assert (graph.ends[:, 0] != graph.ends[:, 1]).all()


def test_a_finely_drawn_curve_keeps_its_length():
    angles = np.linspace(0, np.pi, 2000)
    graph = graph_of([60 * np.column_stack([np.cos(angles), np.sin(angles)])])
    assert graph.lengths == pytest.approx([15 * np.pi] * 4, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_segments_are_near_equal_and_cover_the_streets_end_to_end(seed):
    lines = np.random.default_rng(seed).uniform(0, 900, (6, 5, 2)).round(2)
    lines[1:3, 0] = lines[0, 2]
    graph = graph_of(lines)
    assert ((graph.lengths > 37) & (graph.lengths < 75)).all()
    assert shapely.length(graph.shapes) == pytest.approx(graph.lengths)
    assert graph.lengths.sum() == pytest.approx(shapely.length(shapely.linestrings(lines)).sum())
    node_at = {}
    for shape, ends in zip(graph.shapes, graph.ends, strict=True):
        for point, node in zip((shape.coords[0], shape.coords[-1]), ends, strict=True):
            assert node_at.setdefault(tuple(np.round(point, 5)), node) == node
    assert len(node_at) == len(graph.degrees)


def test_the_order_and_direction_of_lines_do_not_matter():
    lines = grid(4, 130)
    one, other = graph_of(lines), graph_of([line[::-1] for line in reversed(lines)])
    assert shapely.equals_exact(one.shapes, other.shapes).all()


def test_sensors_snap_to_the_nearest_segment_within_the_distance():
    graph, xy = graph_of(grid(3, 200)), np.random.default_rng(0).uniform(-80, 480, (200, 2))
    snapped = snap(graph, xy, np.full(200, np.nan), 40)
    apart = shapely.distance(shapely.points(xy)[:, None], graph.shapes)
    on = apart.min(axis=1) <= 40
    assert 0 < on.sum() < 200
    assert (snapped.placed == on).all()
    assert apart[on, snapped.segment[on]] == pytest.approx(apart[on].min(axis=1))


def test_a_bearing_picks_the_street_at_a_junction_and_the_way_along_it():
    graph = graph_of(grid(3))
    xy = np.array([(102, 101), (102, 101), (150, 100), (100, 100)], dtype=float)
    snapped = snap(graph, xy, np.array([0, 180, 5, np.nan]), 50)
    street = np.array(graph.shapes[snapped.segment[0]].coords)
    assert (street[:, 0] == 100).all()
    north, south = (FORWARD, BACKWARD) if street[-1, 1] > street[0, 1] else (BACKWARD, FORWARD)
    assert snapped.facing.tolist() == [north, south, EITHER_WAY, EITHER_WAY]
    assert (snapped.junction >= 0).tolist() == [False, False, False, True]


@pytest.mark.parametrize("lon", [10.0, 179.995])
def test_lengths_are_in_metres_at_any_longitude(lon):
    east = (lon + 0.01 + 180) % 360 - 180
    streets = Streets((shapely.LineString([(lon, 60), (east, 60)]),), geographic=True)
    locations = build.points([(lon, 60.0002), (east, 60)], geographic=True).locations
    network = build_network(Geography(locations, streets), settings())
    assert network.graph.lengths.sum() == pytest.approx(558.0, abs=0.1)
    assert network.sensors.distance[0] == pytest.approx(22.3, abs=0.1)
    assert shapely.get_coordinates(network.shapes)[:, 1] == pytest.approx(60, abs=1e-5)


@pytest.mark.parametrize(
    "xy",
    [
        np.random.default_rng(0).uniform(0, 99, (40, 2)).round(),
        [(x, y) for x in range(5) for y in range(5)],
        [(x * x, 2 * x * x) for x in range(9)],
        [(0, 0), (0, 0), (5, 5)],
    ],
)
def test_drawn_links_have_no_third_location_between_their_ends(xy):
    points = {tuple(point) for point in np.array(xy, dtype=float)}
    wanted = {
        frozenset((a, b))
        for a in points
        for b in points - {a}
        if all(np.subtract(a, c) @ np.subtract(b, c) > 0 for c in points - {a, b})
    }
    assert {frozenset(link.coords) for link in draw_links(np.array(xy, dtype=float))} == wanted


@pytest.mark.parametrize(
    ("geography", "fields", "message"),
    [
        (town([MAIN], [(0, 900)]), {}, "closest is 900 m away"),
        (town([], [(0, 0)]), {}, "no lines"),
        (town([[(0, 0), (0.01, 0)]], [(0, 0)]), {}, "must be in metres"),
        (town(grid(9), [(0, 0)]), {"segment_length": 0.001}, "14,400,000 segments"),
        (build.points([(1, 1), (1, 1)]), {}, "single place"),
        (
            Geography(build.points([(0, 0)], True).locations, town([MAIN], [(0, 0)]).streets),
            {},
            "streets are in plane coordinates",
        ),
    ],
)
def test_an_unusable_map_is_refused_with_the_cause(geography, fields, message):
    with pytest.raises(InputError, match=message):
        build_network(geography, settings(**fields))
