import numpy as np
import pytest
import shapely

from forewarn.errors import InputError
from forewarn.scan.regions.circles import circles
from forewarn.scan.regions.rectangles import grid_cells, rectangles
from tests.engine.scan import naive
from tests.support import build
from tests.support.regions import sets_of


@pytest.mark.parametrize("limits", [(1, None), (6, None), (None, 2.0), (5, 1.0), (None, None)])
@pytest.mark.parametrize("tied", [False, True], ids=["scattered", "tied and coincident"])
def test_circles_are_each_set_of_nearest_neighbours_once(limits, tied):
    rng = np.random.default_rng(1)
    xy = rng.integers(0, 5, (30, 2)).astype(float) if tied else rng.uniform(0, 6, (30, 2))
    found = sets_of(circles(build.points(xy).locations, *limits))
    assert len(found) == len(set(found))
    assert set(found) == naive.circles(xy.tolist(), *limits)


def test_long_chains_keep_the_same_order_as_short_ones():
    xy = np.random.default_rng(2).integers(0, 9, (90, 2)).astype(float)
    found = sets_of(circles(build.points(xy).locations, None, 7.0))
    assert set(found) == naive.circles(xy.tolist(), None, 7.0)


def test_a_radius_on_the_globe_is_in_kilometres_and_crosses_the_date_line():
    places = build.points([(179.995, 0), (-179.995, 0)], geographic=True).locations
    assert len(circles(places, None, 1.10)) == 2
    assert len(circles(places, None, 1.12)) == 3


def test_too_many_circles_are_refused_with_the_remedy():
    with pytest.raises(InputError, match="max_neighbours or max_radius"):
        circles(build.lattice(80).locations, None, None)


@pytest.mark.parametrize("grid", [2, 5, 8])
def test_rectangles_span_up_to_half_of_each_side(grid):
    xy = np.random.default_rng(grid).uniform(0, 9, (40, 2))
    regions = rectangles(xy, grid)
    cells = [frozenset(regions.units_in(n).tolist()) for n in np.flatnonzero(regions.scored)]
    twin = naive.rectangles(xy, grid)
    assert len(regions) == len(twin)
    assert dict(zip(cells, sets_of(regions), strict=True)) == dict(twin)


@pytest.mark.parametrize("xy", [[(0, 0), (3, 7), (9, 2)], [(1, 5), (4, 5)], [(2, 2), (2, 2)]])
def test_each_location_lies_in_its_cell_even_on_a_line_or_a_point(xy):
    xy = np.array(xy, dtype=float)
    cells = grid_cells(xy, 4)
    for point, unit in zip(shapely.points(xy), rectangles(xy, 4).unit_of, strict=True):
        assert cells[unit].area > 0
        assert cells[unit].distance(point) < 1e-9
