"""Places the dots of a map of points, and their names, so that none hides another."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.bulletin.drawing import TEXT_SIZE, shortened, text_width

MOST_ARRANGED = 60  # more would be a crowd whatever was done
_ROUNDS, _LONGEST_NAME = 60, 22


def moved_apart(xy: Floats, radius: float) -> Floats:
    turns = np.arange(len(xy))
    # Dots on the very same spot need a direction to part in.
    xy = xy + 0.01 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(_ROUNDS):
        apart = xy[:, None] - xy
        distance = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-9)
        xy = xy + (apart / distance * np.maximum(2 * radius + 1 - distance, 0)).sum(axis=1) / 3
    return np.asarray(xy)


def labels(
    xy: Floats, radius: float, names: Sequence[str], order: Sequence[int], width: float
) -> Iterator[tuple[float, float, str, str]]:
    """The place, text and anchor of each name that has room beside, over or under its dot."""
    taken, gap = list(shapely.buffer(shapely.points(xy), radius)), radius + 2
    rise = gap + TEXT_SIZE / 2
    for place in order:
        name = shortened(names[place], _LONGEST_NAME)
        half = text_width(name) / 2
        sides = ((gap + half, 0, 1), (-gap - half, 0, -1), (0, -rise, 0), (0, rise, 0))
        for right, down, side in sides:
            x, y = xy[place] + (right, down)
            box = shapely.box(x - half, y - TEXT_SIZE / 2, x + half, y + TEXT_SIZE / 2)
            if half < x < width - half and not shapely.intersects(box, taken).any():
                taken.append(box)
                yield x - side * half, y + TEXT_SIZE / 3, name, ("middle", "start", "end")[side]
                break
