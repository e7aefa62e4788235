"""Small made-up inputs."""

import numpy as np

from forewarn.data.geography import Geography, Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.monitor import Monitor
from forewarn.monitor.registry import METHODS


def ids(count):
    return tuple(f"L{index:03}" for index in range(count))


def panel(values, cadence="day", start="2024-01-01", timezone="UTC", streams=None):
    """From [period, location] or [period, stream, location]."""
    values = np.asarray(values, dtype=float)
    if values.ndim == 2:
        values = values[:, None, :]
    calendar = Calendar(cadence, timezone)
    names = ("count",) if values.shape[1] == 1 else tuple("abcdefgh"[: values.shape[1]])
    return Panel(calendar, calendar.parse(start), streams or names, ids(values.shape[2]), values)


def points(xy, geographic=False):
    xy = np.asarray(xy, dtype=float)
    return Geography(Locations.from_points(ids(len(xy)), xy, geographic=geographic))


def lattice(side):
    return points([(x, y) for y in range(side) for x in range(side)])


def monitor(cadence="day", **fields):
    return Monitor.of(fields, cadence)


def wide_csv(counts, stream=0):
    lines = [",".join(("time", *counts.locations))]
    for period, row in zip(counts.periods, counts.values[:, stream], strict=True):
        cells = ("" if np.isnan(value) else f"{value:.12g}" for value in row)
        lines.append(",".join((counts.calendar.label(period), *cells)))
    return "\n".join(lines) + "\n"


def locations_csv(geography):
    places = geography.locations
    rows = (f"{id_},{x},{y}\n" for id_, (x, y) in zip(places.ids, places.xy, strict=True))
    return ("id,lon,lat\n" if places.geographic else "id,x,y\n") + "".join(rows)


def detector(monitor, geography, calendar):
    return METHODS[monitor.method].load()(monitor, geography, calendar)
