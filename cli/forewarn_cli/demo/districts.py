"""The simulated county by the week, for area studies: flu seasons, and asthma with odd areas."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn.files.source import Source
from forewarn_cli.demo import county

MONITOR: Json = {"streams": ["asthma"], "alert_every_days": 180}
TRENDS: Json = {"stream": "asthma", "periods": 26}
FORECAST: Json = {"model": "exceedance", "stream": "flu", "threshold": 300, "per_people": 100_000}
ALERT_ABOVE = 0.8
UNUSUAL = ("A07", "A23", "A38", "A52", "A66")

_LAST_WEEK, _WEEKS = date(2025, 12, 8), 120
# Each season's peak: its week in the middle of the county, and its visits for each person.
_SEASONS = ((19, 6e-3), (73, 4.5e-3), (124.5, 6e-3))
_SEASON_SD_WEEKS, _KM_PER_WEEK = 3.5, 7
_FLU_FLOOR, _ASTHMA_RATE = 4e-4, 3e-3


def counts_file() -> Source:
    rng, (_, populations) = np.random.default_rng(3), county.areas()
    weeks = [_LAST_WEEK - timedelta(weeks=back) for back in reversed(range(_WEEKS))]
    lines = ["location,time,stream,count"]
    for stream, rates in (("flu", _flu()), ("asthma", _asthma())):
        counts = rng.poisson(rates * populations * rng.lognormal(0, 0.12, len(populations)))
        cells = zip(product(weeks, county.ids()), counts.ravel(), strict=True)
        lines += (f"{id_},{week},{stream},{count}" for (week, id_), count in cells)
    return Source(("\n".join(lines) + "\n").encode(), "simulated_weekly_visits.csv")


def _flu() -> Floats:
    """Each season crosses the county from the west, and the third has just arrived."""
    east = shapely.get_x(shapely.centroid(county.areas()[0]))
    local_week = np.arange(_WEEKS)[:, None] - east / _KM_PER_WEEK
    waves = [
        top * np.exp(-(((local_week - at) / _SEASON_SD_WEEKS) ** 2) / 2) for at, top in _SEASONS
    ]
    return np.asarray(_FLU_FLOOR + np.sum(waves, axis=0))


def _asthma() -> Floats:
    """A gentle season everywhere. In the `UNUSUAL` areas, a climb, a fall, a step or a bump."""
    week = np.arange(1 - _WEEKS, 1)
    logs = np.tile(0.15 * np.cos(2 * np.pi * (week + 8) / 52)[:, None], len(county.ids()))
    climb, bump = np.maximum(week + 16, 0) / 16, np.exp(-(((week + 12) / 3) ** 2))
    shapes = (0.7 * climb, -0.9 * climb, 0.6 * (week > -9), 0.9 * bump, 0.9 * climb)
    for id_, shape in zip(UNUSUAL, shapes, strict=True):
        logs[:, county.ids().index(id_)] += shape
    return np.asarray(_ASTHMA_RATE * np.exp(logs))
