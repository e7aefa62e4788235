"""Rates a score against the scores that the same monitor gave before.

Real counts are far noisier than any null model, so a p-value would call every period significant.
Past scores are thinned to peaks, one per episode. A score equal to the k-th highest peak in
d days is seen about once in d / k days.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from forewarn.arrays import Floats
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster
from forewarn.monitor import Monitor

_SHORTEST_MEMORY_DAYS = 365
_BUDGETS_REMEMBERED = 6
_LONGEST_MEMORY_DAYS = 3650
_PEAKS_IN_TAIL = 10
FARTHEST_EXTRAPOLATION = 10  # times the length of the history
_FARTHEST_PROVISIONAL = 3  # times the budget
_SHORTEST_EPISODE = {"hour": 36, "day": 1, "week": 1}
_LONGEST_EPISODE_DAYS = 7


@dataclass(frozen=True, eq=False)
class Rating:
    days: float  # of history
    peaks: Floats  # log(1 + score), highest first
    heights: Floats  # the same of every run, lowest first
    longest_episode: float  # in days; a longer stay above a score counts as several

    def rated(self, cluster: Cluster) -> Cluster:
        days = self.recurrence_days(cluster.llr)
        return replace(cluster, recurrence_days=days, extrapolated=days > self.days)

    def recurrence_days(self, score: float) -> float:
        height = math.log1p(score)
        if len(self.peaks) == 0:
            return self.days
        if height > self.peaks[0]:
            return self.days * self._beyond_the_record(height)
        # Between two peaks the rank is interpolated, and equal peaks all count against the score.
        rank = int((self.peaks >= height).sum())
        above = self.peaks[rank - 1]
        below = self.peaks[rank] if rank < len(self.peaks) else 0.0
        tied = height == above or (rank > 1 and self.peaks[rank - 2] == above)
        between = 1.0 if tied else (above - height) / (above - below)
        # Peaks are too few to rate a score that much of the time is above.
        share = 1 - int(self.heights.searchsorted(height)) / len(self.heights)
        by_time = min(self.longest_episode / share, self.days / len(self.heights) / share**3)
        return float(min(self.days / (rank + between), by_time))

    def _beyond_the_record(self, height: float) -> float:
        """A power-law tail, with the slope of the highest peaks (Hill 1975)."""
        tail = self.peaks[: _PEAKS_IN_TAIL + 1]
        spread = float(np.mean(tail[:-1] - tail[-1])) if len(tail) > 1 else 1.0
        exponent = (height - tail[0]) / max(spread, 0.05)
        return min(float(np.exp(min(exponent, 50))), FARTHEST_EXTRAPOLATION)


@dataclass(frozen=True, eq=False)
class ProvisionalRating:
    """By a Gumbel tail through simulated scores, but never rarer than real ones have shown."""

    simulated: Floats
    so_far: Rating
    days_per_run: float
    budget: float

    def rated(self, cluster: Cluster) -> Cluster:
        scale = max(float(self.simulated.std()) * 6**0.5 / np.pi, 1e-9)
        reduced = (cluster.llr - float(self.simulated.mean())) / scale + np.euler_gamma
        chance = -np.expm1(-np.exp(-min(max(reduced, -30), 30)))
        days = min(float(self.days_per_run / chance), _FARTHEST_PROVISIONAL * self.budget)
        if (self.so_far.peaks >= np.log1p(cluster.llr)).any():
            days = min(days, self.so_far.recurrence_days(cluster.llr))
        beyond = days > self.so_far.days
        return replace(cluster, recurrence_days=days, extrapolated=beyond, provisional=True)


class ScoreHistory:
    """A monitor's best score at each period."""

    def __init__(self, monitor: Monitor, calendar: Calendar) -> None:
        self._calendar = calendar
        self._window = monitor.max_window
        self._budget = budget = monitor.alert_every_days
        episode = max(monitor.max_window, _SHORTEST_EPISODE[calendar.cadence])
        self._episode = min(episode, max(int(budget / 4 / calendar.days_per_period), 1))
        window_days = monitor.max_window * calendar.days_per_period
        self._longest = min(max(window_days, _LONGEST_EPISODE_DAYS), budget / 3)
        days = max(_SHORTEST_MEMORY_DAYS, min(_BUDGETS_REMEMBERED * budget, _LONGEST_MEMORY_DAYS))
        self.memory = calendar.periods_in(max(days, budget) + 1) + self._window
        self.needed = calendar.periods_in(budget)
        self._first = 0
        self._scores = np.empty(0)
        self._step = calendar.periods_in(1)
        self._latest: tuple[int, Rating] | None = None
        # A reference period's scores. They stand in for the past, so no drift becomes usual.
        self._fixed: Floats | None = None

    def fix(self, scores: Floats | None) -> None:
        if scores is not self._fixed:
            self._fixed, self._latest = scores, None

    def record(self, scores: Mapping[int, float | None]) -> None:
        for period, score in scores.items():
            self._make_room(period)
            if self._latest and period < self._latest[0]:
                self._latest = None
            self._scores[period - self._first] = np.nan if score is None else score

    def scored(self, period: int) -> list[int]:
        """The remembered periods that have a score, up to and including `period`."""
        start = max(period - self.memory, self._first)
        known = np.flatnonzero(~np.isnan(self._between(start, period + 1)))
        return [start + row for row in known.tolist()]

    def shortfall(self, period: int) -> int:
        """How many more scored periods a rating at `period` would need."""
        return max(self.needed - self._calendar.periods_in(self._rating(period).days), 0)

    def rating(
        self, period: int, simulated: Sequence[float] = ()
    ) -> Rating | ProvisionalRating | None:
        """None while there is too little history, and no simulated null to stand in for it."""
        rating = self._rating(period)
        if not self.shortfall(period):
            return rating
        if not simulated:
            return None
        step = self._calendar.days_per_period
        return ProvisionalRating(np.array(simulated), rating, step, self._budget)

    def _rating(self, period: int) -> Rating:
        """Renewed once a day."""
        # The latest windows overlap this one: an event must not be rated against its own start.
        stop = period - period % self._step - self._window + 1
        if self._latest is None or self._latest[0] != stop:
            start = stop + self._window + self._step - 2 - self.memory
            past = self._between(start, stop) if self._fixed is None else self._fixed
            heights = np.log1p(np.nan_to_num(past))
            highest_near = maximum_filter1d(heights, 2 * self._episode + 1, mode="constant")
            peaks = np.sort(heights[(heights == highest_near) & (heights > 0)])[::-1]
            known = np.sort(heights[~np.isnan(past)])
            days = len(known) * self._calendar.days_per_period
            self._latest = stop, Rating(days, peaks, known, self._longest)
        return self._latest[1]

    def _between(self, start: int, stop: int) -> Floats:
        return self._scores[max(start - self._first, 0) : max(stop - self._first, 0)]

    def _make_room(self, period: int) -> None:
        if len(self._scores) == 0:
            self._first = period
        before = max(self._first - period, 0)
        after = max(period - self._first - len(self._scores) + 1, 0)
        if before or after:
            room = (before, after + self.memory)
            self._scores = np.pad(self._scores, room, constant_values=np.nan)
            self._first -= before
