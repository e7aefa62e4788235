import json

import numpy as np
import shapely
from shapely import box

from forewarn.data.adjacency import adjacency
from forewarn.data.geography import Locations
from tests.support import build


def areas(*shapes):
    ids = build.ids(len(shapes))
    return Locations(ids, ids, shapes, geographic=False)


def pairs(locations):
    matrix = adjacency(locations).toarray()
    assert (matrix == matrix.T).all() and not matrix.diagonal().any()
    assert set(matrix.ravel()) <= {0, 1}
    return np.argwhere(np.triu(matrix)).tolist()


def test_sides_and_corners_touch_and_an_island_does_not():
    shapes = box(0, 0, 1, 1), box(1, 0, 2, 1), box(2, 1, 3, 2), box(3.1, 1, 4, 2)
    assert pairs(areas(*shapes)) == [[0, 1], [1, 2]]


def test_slivers_and_overlaps_from_simplified_outlines_are_borders():
    shapes = box(0, 0, 1, 1), box(1.001, 0, 2, 1), box(1.99, 0, 3, 1)
    assert pairs(areas(*shapes)) == [[0, 1], [1, 2]]


def test_a_small_island_is_not_joined_to_a_huge_mainland():
    assert pairs(areas(box(0, 0, 1000, 1000), box(1000.5, 0, 1001.5, 1))) == []


def test_a_point_on_a_lattice_has_the_four_around_it():
    assert adjacency(build.lattice(7).locations)[[24]].indices.tolist() == [17, 23, 25, 31]


def test_lone_and_coincident_points_are_handled():
    assert pairs(build.points([(0, 0)]).locations) == []
    assert len(pairs(build.points([(0, 0)] * 7).locations)) == 21


def test_simplified_english_areas_keep_their_published_neighbours(reference):
    folder = reference / "data/redman_ccg_asthma_simulated"
    features = json.loads((folder / "ccg_2013.geojson").read_text())["features"]
    features.sort(key=lambda feature: feature["properties"]["row"])
    found = adjacency(areas(*(shapely.geometry.shape(f["geometry"]) for f in features))).toarray()
    published = np.genfromtxt(folder / "adjacency.csv", delimiter=",", skip_header=1)[:, 1:]
    assert (found >= published).all()
    assert found.sum() <= 1.01 * published.sum()
