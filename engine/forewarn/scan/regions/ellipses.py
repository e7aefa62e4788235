"""Ellipses of several shapes and angles around each location (Kulldorff et al. 2006).

A shape s is the long axis over the short one. With u along the long axis and v across it,
locations join in order of sqrt((u / s)^2 + v^2), which is the short semi-axis. A score is
multiplied by (4 s / (s + 1)^2)^a, so that of two equal clusters the rounder wins.

On the globe, each centre has a plane of its own, in which x is east and y is north, and every
location keeps its bearing and its distance from the centre.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel
from forewarn.data.ellipse import Ellipse
from forewarn.data.geography import Locations
from forewarn.errors import TooLargeError
from forewarn.scan.regions.circles import BATCH, by_x_then_y, circles, stable_ranks
from forewarn.scan.regions.tree import MOST_NODES, Regions

# SaTScan's defaults: how many angles each shape is tried at, and the medium penalty.
ANGLES_BY_SHAPE = {1.5: 4, 2.0: 6, 3.0: 9, 4.0: 12, 5.0: 15}
PENALTY_POWER = 0.5
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Ellipses:
    """The trees run by shape, from the circles; then by centre; then by angle."""

    regions: Regions
    locations: Locations
    angles_by_shape: tuple[tuple[float, int], ...]

    @cached_property
    def _frames(self) -> tuple[Floats, Floats]:
        return _frames(self.locations)

    def at(self, node: int) -> Ellipse:
        """The smallest of its shape and angle that holds the node's region."""
        regions = self.regions
        tree = int(np.searchsorted(regions.tree_edges, node, side="right")) - 1
        centre, last = regions.unit[[regions.tree_edges[tree], node]].tolist()
        starts = regions.units * np.cumsum([0, *(count for _, count in self.angles_by_shape)])
        which = int(np.searchsorted(starts, tree, side="right")) - 1
        (shape, count), tree = self.angles_by_shape[which], tree - int(starts[which])
        axes, bases = self._frames
        x, y = _offset(axes[:, last] - axes[:, centre], bases[centre])
        cosine, sine = _directions(count)[tree % count]
        minor = float(np.hypot((x * cosine + y * sine) / shape, y * cosine - x * sine))
        angle = 180 * (tree % count) / count
        x, y = self.locations.xy[centre].tolist()
        return Ellipse(x, y, minor, shape, angle - 180 * (angle > 90))

    def around(self, members: Ints) -> Ellipse | None:
        """The roundest that holds these locations and the fewest others."""
        inside = np.zeros(self.regions.units, dtype=bool)
        inside[members] = True
        node = _tightest(self.regions.unit, self.regions.tree_edges, inside)
        return None if node < 0 else self.at(node)


def ellipses(
    locations: Locations,
    max_neighbours: int | None,
    max_radius: float | None,
    shares: Floats | None = None,
    *,
    angles_by_shape: Mapping[float, int] = ANGLES_BY_SHAPE,
    penalty_power: float = PENALTY_POWER,
) -> Ellipses:
    """Circles and ellipses, limited as in `circles`. `max_radius` limits the short semi-axis."""
    count, rounds = len(locations), circles(locations, max_neighbours, max_radius, shares)
    most = min(max_neighbours or count, count)
    (axes, bases), order = _frames(locations), by_x_then_y(locations.positions)
    reach = np.full(count, np.inf if max_radius is None else max_radius * (1 + _ROUNDING))
    # An ellipse holds the circle of its short axis, so it is full before that circle is.
    lasts = rounds.tree_edges[1:] - 1
    full = rounds.depth[lasts] + 1 == most
    if shares is not None:
        full |= rounds.sums(shares)[lasts] > 1 + 1e-9
    radii = np.linalg.norm(axes[:, rounds.unit[lasts]] - axes, axis=0)
    reach = np.where(full, np.minimum(reach, radii * (1 + 1e-6) + _ROUNDING), reach)
    shapes = sorted(angles_by_shape.items())
    units, lengths, penalties = [rounds.unit], [np.diff(rounds.tree_edges)], [(0, 1.0)]
    for shape, angles in shapes:
        used = sum(map(len, units))
        unit, length = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        if count * angles <= MOST_NODES - used:
            longest = reach * shape * (1 + 1e-9)
            strips = (
                np.searchsorted(axes[0, order], axes[0] - longest),
                np.searchsorted(axes[0, order], axes[0] + longest, side="right"),
            )
            unit, length = _chains(
                axes, bases, order, strips, reach, np.zeros(count) if shares is None else shares,
                most, float(np.float32(shape)), _directions(angles), MOST_NODES - used,
            )  # fmt: skip
        if not len(unit):
            raise TooLargeError(
                f"These settings give over {MOST_NODES:,} ellipses, which is the most. "
                "Lower max_neighbours or max_radius."
            )
        penalties.append((used, (4 * shape / (shape + 1) ** 2) ** penalty_power))
        units.append(unit)
        lengths.append(length)
    unit, length = np.concatenate(units), np.concatenate(lengths)
    units.clear()
    depth = np.ones_like(unit)
    depth[0], depth[np.cumsum(length[:-1])] = 0, 1 - length[:-1]
    np.cumsum(depth, out=depth)
    regions = Regions(count, np.arange(count), unit, depth, None, tuple(penalties))
    return Ellipses(regions, locations, ((1.0, 1), *shapes))


def _directions(count: int) -> Floats:
    """[angle, 2]: cosines and sines. As in SaTScan, an angle has single precision."""
    angles = (np.pi * np.arange(count) / count).astype(np.float32).astype(float)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _frames(locations: Locations) -> tuple[Floats, Floats]:
    """Positions as [3, location], and each location's east and north as [location, 2, 3]."""
    axes, bases = np.zeros((3, len(locations))), np.zeros((len(locations), 2, 3))
    axes[: locations.positions.shape[1]] = locations.positions.T
    if not locations.geographic:
        bases[:, 0, 0] = bases[:, 1, 1] = 1
        return axes, bases
    lon, lat = np.radians(locations.xy).T
    bases[:, 0, 0], bases[:, 0, 1] = -np.sin(lon), np.cos(lon)
    bases[:, 1] = np.column_stack(
        [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    )
    return axes, bases


@kernel
def _offset(gap: Floats, basis: Floats) -> tuple[float, float]:
    """A gap in space as east and north, stretched back to its whole length."""
    x = gap[0] * basis[0, 0] + gap[1] * basis[0, 1] + gap[2] * basis[0, 2]
    y = gap[0] * basis[1, 0] + gap[1] * basis[1, 1] + gap[2] * basis[1, 2]
    whole, flat = gap[0] ** 2 + gap[1] ** 2 + gap[2] ** 2, x**2 + y**2
    if flat == 0:  # here, or at the antipodes
        return np.sqrt(whole), 0.0
    return x * np.sqrt(whole / flat), y * np.sqrt(whole / flat)


@kernel
def _chains(
    axes: Floats, bases: Floats, order: Ints, strips: tuple[Ints, Ints], reach: Floats,
    shares: Floats, most: int, shape: float, directions: Floats, room: int,
) -> tuple[Ints, Ints]:  # fmt: skip
    """One shape's chains, by centre and then angle, and their lengths. Empty if over `room`.

    `order` is by x, and settles ties. `strips` are where in it those within reach start and stop.
    """
    count, total = len(order), 0
    # Pages that are never written cost no memory.
    unit = np.empty(min(count * len(directions) * most, room + most), dtype=np.int64)
    lengths = np.empty(count * len(directions), dtype=np.int64)
    near, within, ranked = np.empty_like(order), np.empty_like(order), np.empty_like(order)
    offsets, minors, gap = np.empty((count, 2)), np.empty(count + BATCH), np.empty(3)
    for centre in range(count):
        nearby, longest = 0, reach[centre] * shape * (1 + 1e-9)
        for other in order[strips[0][centre] : strips[1][centre]]:
            for axis in range(3):
                gap[axis] = axes[axis, other] - axes[axis, centre]
            if gap[0] ** 2 + gap[1] ** 2 + gap[2] ** 2 <= longest**2:
                offsets[nearby, 0], offsets[nearby, 1] = _offset(gap, bases[centre])
                near[nearby], nearby = other, nearby + 1
        for angle in range(len(directions)):
            cosine, sine, found = directions[angle, 0], directions[angle, 1], 0
            for index in range(nearby):
                x, y = offsets[index, 0], offsets[index, 1]
                squared = ((x * cosine + y * sine) / shape) ** 2 + (y * cosine - x * sine) ** 2
                within[found] = near[index]
                minors[found] = -1.0 if near[index] == centre else squared
                found += squared <= reach[centre] ** 2
            stable_ranks(minors, found, ranked)
            share, rank = 0.0, 0
            while rank < min(found, most) and share <= 1 + 1e-9:
                unit[total + rank] = within[ranked[rank]]
                share, rank = share + shares[unit[total + rank]], rank + 1
            lengths[centre * len(directions) + angle], total = rank, total + rank
            if total > room:
                return unit[:0], lengths
    return unit[:total], lengths


@kernel
def _tightest(unit: Ints, edges: Ints, inside: Bools) -> int:
    """The first node whose chain holds all that are `inside`, and the fewest others; or -1."""
    wanted, best, fewest = inside.sum(), -1, len(inside)
    for tree in range(len(edges) - 1):
        held, others = 0, 0
        for node in range(edges[tree], edges[tree + 1]):
            held, others = held + inside[unit[node]], others + (not inside[unit[node]])
            if others >= fewest:
                break
            if held == wanted:
                best, fewest = node, others
                break
    return best
