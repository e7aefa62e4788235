"""A made-up borough: a bent grid of named streets, cut by a river, with traffic sensors."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Geography, Locations, Streets
from forewarn.streets.projection import Plane

# In the North Sea, so that no real street lies under it on a map.
_CENTRE = (3.0, 54.5)
_BLOCK = 190.0  # metres
_SENSORS_PER_JUNCTION = 2.6
_MAIN_EVERY = 3
_SIDE_BLOCKS_CLOSED = 0.15
_KERB = 4.0  # metres from the centre line
_TREES = (
    "Alder", "Birch", "Cedar", "Damson", "Elm", "Fir", "Gorse", "Hazel", "Ivy", "Juniper",
    "Larch", "Maple", "Nutmeg", "Oak", "Pine", "Quince", "Rowan", "Spruce", "Teak", "Willow",
)  # fmt: skip
_BOUND = ("northbound", "eastbound", "southbound", "westbound")


@dataclass(frozen=True, eq=False)
class Borough:
    geography: Geography
    street_names: tuple[str, ...]  # [line]
    busyness: Floats  # [sensor]: the 90th percentile of its hourly count
    # The sensors of each unbroken street that count one direction, in order along it.
    lanes: tuple[Ints, ...]


@dataclass(frozen=True, eq=False)
class _Block:
    street: str
    stretch: int  # goes up at each break in the street
    main: bool
    ends: Floats  # [2, 2], in metres


def make_borough(sensors: int, rng: np.random.Generator) -> Borough:
    """Sensors stand in pairs, one for each direction. Main roads have more, and busier ones."""
    blocks = _blocks(max(round((sensors / _SENSORS_PER_JUNCTION) ** 0.5), 4), rng)
    weight = np.array([8.0 if block.main else 1.0 for block in blocks]).repeat(2)
    pairs = -(-sensors // 2)
    sites = np.sort(rng.choice(len(weight), pairs, pairs > len(weight), weight / weight.sum()))
    xy: list[Floats] = []
    bearings, names, busyness = [], [], []
    lanes: dict[tuple[str, int, int], list[int]] = {}
    numbers: Counter[str] = Counter()
    for site in sites:
        block = blocks[site // 2]
        span = block.ends[1] - block.ends[0]
        middle = block.ends[0] + span * (rng.uniform(0.15, 0.4) + 0.45 * (site % 2))
        level = rng.lognormal(np.log(260 if block.main else 70), 0.35)
        numbers[block.street] += 10
        for way in (1, -1)[: sensors - len(xy)]:
            east, north = way * span / np.linalg.norm(span)
            lanes.setdefault((block.street, block.stretch, way), []).append(len(xy))
            xy.append(middle + _KERB * np.array([-north, east]))
            bearings.append(round(np.degrees(np.arctan2(east, north))) % 360)
            bound = _BOUND[round(bearings[-1] / 90) % 4]
            names.append(f"{numbers[block.street]} {block.street}, {bound}")
            busyness.append(level * rng.uniform(0.85, 1.15))

    plane = Plane(Locations.from_points(("centre",), np.array([_CENTRE]), geographic=True))
    points = shapely.points(plane.from_metres(np.array(xy)).round(7))
    corners = plane.from_metres(np.vstack([block.ends for block in blocks])).round(7)
    ids = tuple(f"S{number + 1:0{len(str(sensors))}}" for number in range(sensors))
    properties = {"bearing": np.array(bearings, dtype=float)}
    geography = Geography(
        Locations(ids, tuple(names), tuple(points), True, properties),
        Streets(tuple(shapely.linestrings(corners.reshape(-1, 2, 2))), geographic=True),
    )
    return Borough(
        geography,
        tuple(block.street for block in blocks),
        np.array(busyness),
        tuple(np.array(lane) for lane in lanes.values()),
    )


def _blocks(side: int, rng: np.random.Generator) -> list[_Block]:
    """The stretches between junctions, street by street and in order along each."""
    river = side // 2  # runs just south of this row, and only main roads bridge it
    x, y = np.cumsum(rng.uniform(0.7, 1.3, (2, side)) * _BLOCK, axis=1)
    y[river:] += _BLOCK / 2
    x, y = np.meshgrid(x - x.mean(), y - y.mean())
    bent = [
        x + 70 * np.sin(y / 600 + rng.uniform(0, 6)),
        y + 90 * np.sin(x / 700 + rng.uniform(0, 6)),
    ]
    junctions = np.stack(bent, axis=-1) + rng.normal(0, 5, (side, side, 2))
    blocks, stretch = [], 0
    for northward in (False, True):
        for number, row in enumerate(junctions.swapaxes(0, 1) if northward else junctions):
            main = number % _MAIN_EVERY == 1
            name = _name(number, (("Street", "Road"), ("Lane", "Avenue"))[northward][main])
            for index, ends in enumerate(pairwise(row)):
                closed = rng.random() < _SIDE_BLOCKS_CLOSED or (northward and index + 1 == river)
                if main or not closed:
                    blocks.append(_Block(name, stretch, main, np.array(ends)))
                else:
                    stretch += 1
    return blocks


def _name(number: int, kind: str) -> str:
    lap, tree = divmod(number, len(_TREES))
    prefix = ("", "Upper ", "New ", "Old ", "Little ")[lap]
    return f"{prefix}{_TREES[tree]} {kind}"
