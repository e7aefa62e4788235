"""Overdispersed counts on a 5 x 5 lattice, and replays of them."""

import numpy as np

from forewarn.api import run_replay
from tests.support import build

GRID = build.lattice(5)
CORNER, MIDDLE = [0, 1, 5], 12
CORNER_IDS, MIDDLE_ID = {"L000", "L001", "L005"}, "L012"
START = "2024-01-01"  # a Monday


def daily(days):
    """[day, location], with quieter weekends."""
    random = np.random.default_rng(0)
    means = np.linspace(60, 120, 25) * np.where(np.arange(days) % 7 < 5, 1, 0.6)[:, None]
    return random.poisson(means * random.gamma(60, 1 / 60, means.shape)).astype(float)


def hourly(days):
    random, hours = np.random.default_rng(0), np.arange(24 * days)[:, None]
    means = np.linspace(80, 160, 25) * (1.15 - np.cos(2 * np.pi * hours / 24))
    return random.poisson(means * random.gamma(40, 1 / 40, means.shape)).astype(float)


def replay(values, first, cadence="day", timezone="UTC", **fields):
    """From row `first` on. Periods are counted from row 0 in what `told` and `noticed` give."""
    counts = build.panel(np.round(values), cadence, START, timezone)
    monitor = build.monitor(cadence, **fields)
    result = run_replay(counts, GRID, monitor, first=counts.first + first, last=counts.last)
    return Replayed(result, counts.first)


class Replayed:
    def __init__(self, result, origin):
        self.result, self._origin = result, origin

    def row(self, period):
        return period - self._origin

    def told(self, direction, places=None, *, map_wide=False):
        """The rows at which alerts of this kind opened."""
        return [
            alert.opened - self._origin
            for alert in self.result.alerts
            if (alert.direction, alert.peak.map_wide) == (direction, map_wide)
            and (places is None or alert.notified_locations & set(places))
        ]

    def noticed(self, kind):
        return [
            (set(notice.locations), notice.start - self._origin, notice.end - self._origin)
            for notice in self.result.notices
            if notice.kind == kind
        ]


def town(days, seed=0, usual=6):
    """[day, clinic]: Poisson counts, on the same lattice."""
    return np.random.default_rng(seed).poisson(usual, (days, 25)).astype(float)
