"""Circles that grow from each location, one neighbour at a time (Kulldorff 1997)."""

import numpy as np

from forewarn.arrays import ZERO, Floats, Ints, kernel
from forewarn.data.geography import Locations
from forewarn.data.nearest import distance_to_nearest
from forewarn.errors import TooLargeError
from forewarn.scan.regions.tree import MOST_NODES, Regions

_ROUNDING = 1e-12
_MOST_RANKED_BY_COUNTING = 64
BATCH = 16  # values that a vectorised loop takes at once; a remainder goes one by one


def circles(
    locations: Locations,
    max_neighbours: int | None,
    max_radius: float | None,
    shares: Floats | None = None,
) -> Regions:
    """The centre counts as one neighbour, and the radius is inclusive.

    Equal distances go to the lesser x, then the lesser y, as in SaTScan. A circle stops
    growing once its locations' `shares` add up to more than one.
    """
    positions, count = locations.positions, len(locations)
    most = min(max_neighbours or count, count)
    reach = np.full(count, np.inf if max_radius is None else max_radius * (1 + _ROUNDING))
    if max_radius is None and shares is None:
        _check_number(count * most)
    if most < count:
        # A little beyond the last neighbour, so that rounding cannot split a tie.
        farthest = distance_to_nearest(positions, most)
        reach = np.minimum(reach, farthest * (1 + 1e-9) + _ROUNDING)
    order = by_x_then_y(positions)
    axes = np.zeros((3, count))
    axes[: positions.shape[1]] = positions[order].T
    xs, widths = axes[0], reach[order] * (1 + 1e-9)
    strips = np.searchsorted(xs, xs - widths), np.searchsorted(xs, xs + widths, side="right")
    shares = np.zeros(count) if shares is None else shares
    unit, depth, total = _nearest_first(axes, order, strips, reach, shares, most, MOST_NODES)
    _check_number(total)
    return _centred(unit.copy(), depth.copy(), count)


def from_chains(chains: list[Ints], locations: int) -> Regions:
    """Every start of every chain of locations is a region. A set found twice is scored once."""
    depth = np.concatenate([np.arange(len(chain)) for chain in chains])
    return _centred(np.concatenate(chains), depth, locations)


def by_x_then_y(positions: Floats) -> Ints:
    order = np.argsort(positions[:, 0])  # much the quicker, where it is enough
    return order if np.diff(positions[order, 0]).all() else np.lexsort(positions.T[::-1])


def _check_number(total: int) -> None:
    if total > MOST_NODES:
        raise TooLargeError(
            f"These settings give {total:,} circles, and the most is {MOST_NODES:,}. "
            "Lower max_neighbours or max_radius."
        )


def _centred(unit: Ints, depth: Ints, locations: int) -> Regions:
    return Regions(locations, np.arange(locations), unit, depth, None)


@kernel
def _nearest_first(
    axes: Floats, order: Ints, strips: tuple[Ints, Ints], reach: Floats, shares: Floats,
    most: int, room: int,
) -> tuple[Ints, Ints, int]:  # fmt: skip
    """The centres' chains, each place's rank in its chain, and how many there are in all.

    `axes` holds the positions in `order`, which is by x, and `strips` where those within reach
    of each start and stop. What exceeds `room` is only counted.
    """
    count, total = len(order), 0
    unit, depth = np.empty(32 * count, dtype=np.int64), np.empty(32 * count, dtype=np.int64)
    near, ranked = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    place = np.empty(count, dtype=np.int64)
    gaps, distance = np.empty(count), np.empty(count + BATCH)
    xs, ys, zs = axes[0], axes[1], axes[2]
    for index in range(count):
        place[order[index]] = index
    for centre in range(count):
        here, found, limit = place[centre], ZERO, reach[centre] ** 2
        x, y, z = xs[here], ys[here], zs[here]
        first, stop = np.uint64(strips[0][here]), np.uint64(strips[1][here])
        for other in range(first, stop):
            gaps[other] = (xs[other] - x) ** 2 + (ys[other] - y) ** 2 + (zs[other] - z) ** 2
        for other in range(first, stop):
            # Written whether or not it is in reach, since a branch here is hard to predict.
            near[np.uint64(found)] = other
            found += gaps[other] <= limit
        size = min(found, most)
        if total + size <= room:
            if total + size > len(unit):
                unit, depth = _doubled(unit), _doubled(depth)
            for index in range(found):
                distance[index] = -1.0 if near[index] == here else np.sqrt(gaps[near[index]])
            stable_ranks(distance, found, ranked)
            # Written as a `for` with a `break`, the whole kernel takes twice as long.
            share, rank = 0.0, 0
            while rank < size and share <= 1 + 1e-9:
                member = order[near[ranked[rank]]]
                unit[total + rank], depth[total + rank] = member, rank
                share, rank = share + shares[member], rank + 1
            size = rank
        total += size
    return unit[:total], depth[:total], total


@kernel
def _doubled(values: Ints) -> Ints:
    longer = np.empty(2 * len(values), dtype=np.int64)
    for index in range(len(values)):
        longer[index] = values[index]
    return longer


@kernel
def stable_ranks(values: Floats, count: int, ranked: Ints) -> None:
    """A stable argsort of the first `count` values, which may write a batch beyond them.

    For a few values, counting the lesser ones is quicker than sorting.
    """
    if count > _MOST_RANKED_BY_COUNTING:
        _merge_ranks(values, count, ranked)
        return
    padded = -(-count // BATCH) * BATCH
    for index in range(count, padded):
        values[index] = np.inf
    for index in range(count):
        ranked[index] = -1
    for index in range(np.uint64(count)):
        rank, value = 0, values[index]
        for other in range(np.uint64(padded)):
            rank += values[other] < value
        while ranked[rank] >= 0:  # an equal value came earlier
            rank += 1
        ranked[rank] = index


@kernel
def _merge_ranks(values: Floats, count: int, ranked: Ints) -> None:
    """A merge sort from the bottom up. numba's own takes seconds to compile."""
    merged, run = np.empty(count, dtype=np.int64), 1
    for index in range(count):
        ranked[index] = index
    while run < count:
        for start in range(0, count, 2 * run):
            middle, stop = min(start + run, count), min(start + 2 * run, count)
            left, right = start, middle
            for index in range(start, stop):
                if right == stop or (
                    left < middle and values[ranked[left]] <= values[ranked[right]]
                ):
                    merged[index], left = ranked[left], left + 1
                else:
                    merged[index], right = ranked[right], right + 1
        for index in range(count):
            ranked[index] = merged[index]
        run *= 2
