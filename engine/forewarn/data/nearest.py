"""Each point's nearest points, itself included. A small map is spared the import of SciPy."""

import numpy as np

from forewarn.arrays import Floats, Ints

_FEW = 500  # points, whose every distance takes a tenth of the time of that import
_TIED = 1 + 1e-9


def distance_to_nearest(positions: Floats, rank: int) -> Floats:
    """[point]: how far its `rank`-th nearest is, counting from 1."""
    if len(positions) > _FEW:
        return _from_a_tree(positions, [rank])[0][:, 0]
    return np.partition(_distances(positions), rank - 1, axis=1)[:, rank - 1]


def nearest_points(positions: Floats, most: int) -> tuple[Floats, Ints]:
    """[point, most]: distances in order, and whose they are. Beyond the last they are infinite."""
    if most < len(positions) <= _FEW:
        distances = _distances(positions)
        nearest = np.argsort(distances, axis=1)[:, : most + 1]
        distances = np.take_along_axis(distances, nearest, axis=1)
        # Ties are left to the tree, so that a map's size does not decide them.
        if (distances[:, 1:] > distances[:, :-1] * _TIED).all():
            return distances[:, :most], nearest[:, :most]
    return _from_a_tree(positions, list(range(1, most + 1)))


def _distances(positions: Floats) -> Floats:
    squares = sum(np.subtract.outer(axis, axis) ** 2 for axis in positions.T)
    return np.asarray(np.sqrt(squares))


def _from_a_tree(positions: Floats, ranks: list[int]) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    distances, nearest = KDTree(positions).query(positions, k=ranks)
    return distances, nearest.astype(np.int64)
