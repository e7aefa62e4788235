import numpy as np
import pytest
from scipy.spatial import KDTree

from forewarn.data.nearest import distance_to_nearest, nearest_points

RANDOM = np.random.default_rng(0)
MAPS = {
    "scattered": RANDOM.random((40, 3)),
    "with ties": np.indices((6, 6)).reshape(2, -1).T * 1.0,
    "too few": RANDOM.random((5, 2)),
}


@pytest.mark.parametrize("positions", MAPS.values(), ids=MAPS)
def test_a_small_map_has_the_neighbours_that_a_tree_finds(positions):
    distances, nearest = KDTree(positions).query(positions, k=7)
    found = nearest_points(positions, 7)
    assert found[0] == pytest.approx(distances)
    assert found[1].tolist() == nearest.tolist()
    assert distance_to_nearest(positions, 4) == pytest.approx(distances[:, 3])
