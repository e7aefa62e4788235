"""Each location's nearest neighbours, laid out for the sums."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from forewarn.arrays import Ints
from forewarn.data.geography import Locations
from forewarn.monitor import Monitor
from forewarn.scan.regions.circles import circles

DEFAULT_NEIGHBOURS = 15


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Locations are renumbered so that neighbours on the map are close in memory."""

    order: Ints  # the location that has each new number
    members: Ints  # in new numbers: each centre in turn, followed by its neighbours, nearest first
    starts: Ints  # where each centre's members start, and at last where they all end

    @classmethod
    def of(cls, locations: Locations, monitor: Monitor) -> "Neighbourhoods":
        most = monitor.max_neighbours
        if most is None and monitor.max_radius is None:
            most = DEFAULT_NEIGHBOURS
        regions = circles(locations, most, monitor.max_radius)
        chains = np.split(regions.unit, np.flatnonzero(regions.depth == 0)[1:])
        order = KDTree(locations.positions).indices.astype(np.int64)
        members = np.argsort(order)[np.concatenate([chains[centre] for centre in order])]
        return cls(order, members, np.cumsum([0, *(len(chains[centre]) for centre in order)]))
