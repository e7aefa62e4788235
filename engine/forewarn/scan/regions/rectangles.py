"""Rectangles of grid cells, up to half of each side (Haycock et al. 2020)."""

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.data.geography import Shape
from forewarn.scan.regions.tree import Regions


def rectangles(xy: Floats, grid: int) -> Regions:
    """Cells are numbered by row from the south-west corner of the points' bounding box."""
    corner, size = _bounding_box(xy)
    column, row = np.minimum(((xy - corner) / size * grid).astype(np.int64), grid - 1).T
    longest = max(grid // 2, 1)
    left, bottom, width = np.mgrid[:grid, :grid, 1 : longest + 1].reshape(3, -1)
    # Each chain grows northwards, and is a rectangle whenever a row is complete.
    lengths = width * np.minimum(longest, grid - bottom) * (left + width <= grid)
    depth = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    width = np.repeat(width, lengths)
    up, across = np.divmod(depth, width)
    unit = np.repeat(bottom * grid + left, lengths) + up * grid + across
    return Regions(grid * grid, row * grid + column, unit, depth, across == width - 1)


def grid_cells(xy: Floats, grid: int) -> tuple[Shape, ...]:
    corner, size = _bounding_box(xy)
    row, column = np.divmod(np.arange(grid * grid), grid)
    low = corner + size / grid * np.column_stack([column, row])
    return tuple(shapely.box(*low.T, *(low + size / grid).T))


def _bounding_box(xy: Floats) -> tuple[Floats, Floats]:
    """The south-west corner and the size. Points in a line get a box with some breadth."""
    corner, size = xy.min(axis=0), np.ptp(xy, axis=0)
    breadth = np.where(size > 0, size, size.max() or 0.001)
    return corner - (breadth - size) / 2, breadth
