"""Made-up outbreaks, laid over real counts. They depend on the data, never on a monitor's score."""

from dataclasses import dataclass, replace
from itertools import cycle, product

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Direction
from forewarn.evaluate.splitting import Settings
from forewarn.monitor import Monitor

DURATION = {"hour": 12, "day": 7, "week": 4}
_MOST_LOCATIONS = 8
_SQUEEZE = 0.8  # of distances along an elongated outbreak's axis


@dataclass(frozen=True)
class Outbreak:
    number: int
    shape: str  # compact, elongated or street
    onset: str  # sudden or gradual
    direction: Direction
    start: int
    end: int
    locations: tuple[str, ...]

    def injected(self, counts: Panel, settings: Settings) -> Panel:
        """Cases are added as a Poisson process would add them, or removed at random."""
        random = np.random.default_rng([settings.seed, self.number, 1])
        length = self.end - self.start + 1
        growth = np.ones(length) if self.onset == "sudden" else np.arange(1, length + 1) / length
        factor = (settings.size**growth)[:, None, None]
        values, rows = counts.values.copy(), slice(self.start - counts.first, None)
        places = np.isin(counts.locations, self.locations)
        real = values[rows][:length, :, places]
        known = np.nan_to_num(real).astype(np.int64)
        if self.direction == "busier":
            change = random.poisson((factor - 1) * (known + 0.5))
        else:
            change = -random.binomial(known, 1 - 1 / factor)
        values[rows][:length, :, places] = real + change
        return replace(counts, values=values)


def draw(
    counts: Panel,
    geography: Geography,
    directions: tuple[Direction, ...],
    judged: range,
    settings: Settings,
) -> list[Outbreak]:
    """Every kind in turn, each at a time and a place that has counts. Busy hours are likelier."""
    duration, places = DURATION[counts.calendar.cadence], geography.locations
    starts = judged[: max(len(judged) - duration + 1, 0)]
    if not starts or not settings.outbreaks:
        return []
    values = counts.between(starts[0], starts[-1]).values
    chances = np.nansum(values, axis=(1, 2))
    if counts.calendar.cadence != "hour" or not chances.any():
        chances = 1.0 * ~np.isnan(values).all(axis=(1, 2))
    if not chances.any():
        return []
    most = min(max(len(places) // 4, 1), _MOST_LOCATIONS)
    paths = _street_paths(geography, counts, most)
    shapes = ("compact", "elongated", "street") if paths else ("compact", "elongated")
    kinds, outbreaks = cycle(product(shapes, ("sudden", "gradual"), directions)), []
    for number, (shape, onset, direction) in zip(range(settings.outbreaks), kinds, strict=False):
        random = np.random.default_rng([settings.seed, number, 0])
        row = int(random.choice(len(starts), p=chances / chances.sum()))
        centre = int(random.choice(np.flatnonzero(~np.isnan(values[row]).all(axis=0))))
        if shape == "street":
            members = paths[random.integers(len(paths))]
        else:
            size = int(random.integers(min(2, most) if shape == "elongated" else 1, most + 1))
            members = _nearest(places.positions, centre, shape == "elongated", random)[:size]
        ids = tuple(places.ids[member] for member in sorted(members))
        end = starts[row] + duration - 1
        outbreaks.append(Outbreak(number, shape, onset, direction, starts[row], end, ids))
    return outbreaks


def _nearest(positions: Floats, centre: int, stretched: bool, random: np.random.Generator) -> Ints:
    offsets = positions - positions[centre]
    distances = np.linalg.norm(offsets, axis=1)
    if stretched and distances.any():
        others = np.argsort(np.where(distances > 0, distances, np.inf))[: (distances > 0).sum()]
        towards = random.choice(others[:_MOST_LOCATIONS])
        axis = offsets[towards] / distances[towards]
        distances = np.linalg.norm(offsets - _SQUEEZE * np.outer(offsets @ axis, axis), axis=1)
    distances[centre] = -1
    return np.argsort(distances, kind="stable")


def _street_paths(geography: Geography, counts: Panel, most: int) -> list[Ints]:
    """A sample of the sets of locations that lie along one path."""
    if geography.streets is None:
        return []
    from forewarn.methods.network import NetworkScan, network_scan

    monitor = Monitor.of({"method": "network"}, counts.calendar.cadence)
    scan = network_scan(monitor, geography, counts.calendar)
    if not isinstance(scan, NetworkScan):
        return []
    regions = scan.regions
    sizes = regions.sums(np.ones(len(geography.locations)))
    nodes = np.flatnonzero(regions.scored & (sizes >= 2) & (sizes <= most))
    return [regions.members(node) for node in nodes[:: len(nodes) // 500 + 1]]
