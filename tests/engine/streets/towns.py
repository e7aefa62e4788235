"""Small street maps in plane metres, and scans of them."""

from dataclasses import replace

import numpy as np
import shapely

from forewarn.api import run_scan
from forewarn.data.geography import Geography, Streets
from forewarn.data.periods import Calendar
from forewarn.methods.network import network_scan
from tests.support import build
from tests.support.published import HAYCOCK


def town(lines, xy, bearings=None):
    locations = build.points(xy).locations
    if bearings is not None:
        locations = replace(locations, properties={"bearing": np.array(bearings, dtype=float)})
    return Geography(locations, Streets(tuple(map(shapely.LineString, lines)), geographic=False))


def grid(side, block=100):
    """Whole streets, with a point at each junction."""
    marks = [block * index for index in range(side)]
    return [[(x, y) for x in marks] for y in marks] + [[(x, y) for y in marks] for x in marks]


def settings(**fields):
    return build.monitor(**{"method": "network", **HAYCOCK, **fields})


def detector(geography, **fields):
    return network_scan(settings(**fields), geography, Calendar("day"))


def scan(geography, counts, baselines=100, **fields):
    """Counts are [location], or [period, location]."""
    counts = np.atleast_2d(counts)
    expected = build.panel(np.broadcast_to(baselines, counts.shape))
    monitor = settings(max_window=len(counts), **fields)
    return run_scan(build.panel(counts), geography, monitor, baselines=expected)


def places(cluster):
    return {int(id_[1:]) for id_ in cluster.locations}
