"""Which locations are next to which."""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from forewarn.arrays import Ints
from forewarn.data.geography import Locations

# Outlines simplified one by one part slightly. A gap up to this share of the smaller area's
# width (the root of its area) is such a sliver; a wider one is water.
_SLIVER = 0.002
_NEAREST = 4


def adjacency(locations: Locations) -> csr_array:
    """A symmetric matrix of 0 and 1, with an empty diagonal.

    Polygons are adjacent when they touch, if only at a corner, so an island has no neighbours.
    A point is adjacent to its four nearest locations, and to any that are just as near.
    """
    is_area = shapely.get_dimensions(locations.shapes) == 2
    touching = _touching(locations, np.flatnonzero(is_area))
    pairs = np.hstack([touching, _nearest(locations, np.flatnonzero(~is_area))])
    pairs = pairs[:, pairs[0] != pairs[1]]
    rows, columns = np.unique(np.hstack([pairs, pairs[::-1]]), axis=1)
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(locations),) * 2)


def _touching(locations: Locations, areas: Ints) -> Ints:
    shapes = np.array(locations.shapes, dtype=object)[areas]
    reach = _SLIVER * np.sqrt(shapely.area(shapes))
    one, other = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=reach)
    from_the_smaller = reach[one] <= reach[other]
    return areas[np.array([one[from_the_smaller], other[from_the_smaller]], dtype=np.int64)]


def _nearest(locations: Locations, points: Ints) -> Ints:
    if len(points) == 0:
        return np.empty((2, 0), dtype=np.int64)
    tree, positions = KDTree(locations.positions), locations.positions[points]
    reach = tree.query(positions, k=[min(_NEAREST + 1, len(locations))])[0][:, 0]
    # A little more than the reach, so that rounding cannot split a tie.
    found = tree.query_ball_point(positions, reach * (1 + 1e-9))
    return np.array([np.repeat(points, [len(near) for near in found]), np.concatenate(found)])
