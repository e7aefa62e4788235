"""Rates a score against the scores that the same monitor gave lately.

Real counts are far noisier than any null model, so a p-value would call every period significant.
A score equal to the k-th highest peak in d days is seen about once in d / k days. Above the
tenth highest, ranks are too few, and a fitted tail takes their place. See docs/model.md.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.alerting.peaks import (
    IN_A_WAVE,
    PERIOD,
    PLACE_TAGS,
    SCORE,
    TAG,
    Marks,
    SlidingPeaks,
    held,
    peaks_among,
    stream_tag,
    tag_of,
)
from forewarn.arrays import Floats
from forewarn.data.copies import altered
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster
from forewarn.monitor import Monitor

BUDGETS_REMEMBERED, MEMORY_DAYS = 6, (28, 3650)
BUDGETS_A_WAVE_COUNTS = 2  # or its local peaks would silence the lull after it
SHORTEST_EPISODE_DAYS = 2
PEAKS_IN_TAIL = 10
PRIOR_SPREAD = 0.4  # of heights in the tail, which counts as one more peak
FARTHEST_EXTRAPOLATION = 10  # times the history, or the budget if that is longer


@dataclass(frozen=True, eq=False)
class Tail:
    """Peaks as heights, ln(1 + score): lowest first, from one of 0."""

    days: float
    heights: Floats

    @classmethod
    def of(cls, scores: Floats, days: float) -> "Tail":
        # Most come in order, which a stable sort sees at once.
        return cls(days, np.append(0.0, np.sort(np.log1p(scores)[::-1], kind="stable")))

    def recurrence_days(self, score: float) -> float:
        """Above the k-th peak, heights are exponential, so scores have a power tail (Hill 1975)."""
        height, top = math.log1p(score), self.heights[-PEAKS_IN_TAIL:]
        as_high = len(self.heights) - int(self.heights.searchsorted(height))
        counted = self.days / as_high if as_high else math.inf
        if height <= top[0]:
            return counted
        spread = (float((top - top[0]).sum()) + PRIOR_SPREAD) / len(top)
        return min(self.days / len(top) * math.exp(min((height - top[0]) / spread, 50)), counted)


@dataclass(frozen=True, eq=False)
class Rating:
    tail: Tail
    peaks: Floats
    rarest: float

    def rated(self, cluster: Cluster) -> Cluster:
        """One stream of several has its share of the budget, whatever the others have scored."""
        days = self.tail.recurrence_days(cluster.llr)
        if cluster.stream:
            own = self.peaks[self.peaks[:, TAG] // PLACE_TAGS == stream_tag(cluster), SCORE]
            alone = Tail.of(own, self.tail.days).recurrence_days(cluster.llr)
            days = max(days, alone / cluster.details["of_streams"])
        return _as_rare_as(cluster, days, self.tail.days, self.rarest)


@dataclass(frozen=True, eq=False)
class ProvisionalRating:
    """By simulated scores, but never rarer than all the real ones so far allow, today's too."""

    simulated: Tail
    peaks: Floats  # marks with their periods, highest first
    days: float
    recent_from: int
    rarest: float

    def rated(self, cluster: Cluster) -> Cluster:
        """Not against itself, nor the highest other recent peak: two events may come together."""
        others = self.peaks[:, PERIOD] < self.recent_from
        if not cluster.map_wide:
            own = [tag_of(cluster, place) for place in (None, *cluster.locations)]
            recent = np.flatnonzero(~others)
            rivals = (self.peaks[recent, TAG, None] != own).all(axis=1)
            others[recent[rivals][1:]] = True
        days = self.simulated.recurrence_days(cluster.llr)
        if others.any():
            real = Tail.of(self.peaks[others, SCORE], self.days)
            days = min(days, real.recurrence_days(cluster.llr))
        return altered(_as_rare_as(cluster, days, self.days, self.rarest), provisional=True)


def _as_rare_as(cluster: Cluster, days: float, history: float, rarest: float) -> Cluster:
    details = {**cluster.details, "capped": True} if days > rarest else cluster.details
    days = min(days, rarest)
    return altered(cluster, recurrence_days=days, extrapolated=days > history, details=details)


class ScoreHistory:
    """The marks of each of a monitor's runs."""

    def __init__(self, monitor: Monitor, calendar: Calendar) -> None:
        self._calendar, self._window = calendar, monitor.max_window
        self._budget = budget = monitor.alert_every_days
        days = min(max(BUDGETS_REMEMBERED * budget, MEMORY_DAYS[0]), MEMORY_DAYS[1])
        self.memory = calendar.periods_in(max(days, budget) + 1) + self._window
        self.needed = calendar.periods_in(budget)
        self._episode = max(self._window, calendar.periods_in(SHORTEST_EPISODE_DAYS))
        self._marks: dict[int, Floats] = {}
        self._daily, self._so_far = (SlidingPeaks(self._marks, self._episode) for _ in range(2))
        self._step = calendar.periods_in(1)
        self._latest: tuple[int, Tail, Floats] | None = None
        # A reference period's marks. They stand in for the past, so no drift becomes usual.
        self._fixed: Mapping[int, Floats] | None = None

    def fix(self, marks: Mapping[int, Floats] | None) -> None:
        if marks is not self._fixed:
            self._fixed, self._latest = marks, None

    def record(self, marks: Mapping[int, Marks]) -> None:
        for period, own in marks.items():
            if self._latest and period < self._latest[0]:
                self._latest = None
            self._daily.changed_at(period)
            self._so_far.changed_at(period)
            if own is None:
                self._marks.pop(period, None)
            else:
                self._marks[period] = own

    def scored(self, period: int) -> list[int]:
        """The remembered periods that have marks, up to and including `period`."""
        return held(self._marks, period - self.memory, period + 1)

    def shortfall(self, period: int) -> int:
        """How many more scored periods a rating at `period` would need."""
        return max(self.needed - self._calendar.periods_in(self._tail(period)[0].days), 0)

    def rating(
        self, period: int, simulated: Sequence[float] = ()
    ) -> Rating | ProvisionalRating | None:
        """None while there is too little history, and no simulated null to stand in for it."""
        tail, peaks = self._tail(period)
        rarest = FARTHEST_EXTRAPOLATION * max(tail.days, self._budget)
        if not self.shortfall(period):
            return Rating(tail, peaks, rarest)
        if not simulated:
            return None
        step, scores = self._calendar.days_per_period, np.array(simulated)
        null = Tail.of(scores[scores > 0], len(scores) * step)
        days = tail.days
        if not self._fixed:
            peaks, days = self._recent(self._so_far, period - self.memory, period + 1)
        return ProvisionalRating(null, peaks, days, period - self._window + 1, rarest)

    def _tail(self, period: int) -> tuple[Tail, Floats]:
        """With its peaks. Renewed once a day."""
        # The latest windows overlap this one: an event must not be rated against its own start.
        stop = period - period % self._step - self._window + 1
        if self._latest is None or self._latest[0] != stop:
            start = stop + self._window + self._step - 2 - self.memory
            if (fixed := self._fixed) is None:
                peaks, days = self._recent(self._daily, start, stop)
            else:
                peaks, days = self._counted(peaks_among(fixed, self._episode), list(fixed))
            self._latest = stop, Tail.of(peaks[:, SCORE], days), peaks
        return self._latest[1:]

    def _recent(self, sliding: SlidingPeaks, start: int, stop: int) -> tuple[Floats, float]:
        return self._counted(sliding.between(start, stop), held(self._marks, start, stop))

    def _counted(self, peaks: Floats, periods: list[int]) -> tuple[Floats, float]:
        """The peaks that still count, highest first, and the days that these periods make."""
        age = max(periods, default=0) - peaks[:, PERIOD]
        peaks = peaks[(peaks[:, IN_A_WAVE] == 0) | (age < BUDGETS_A_WAVE_COUNTS * self.needed)]
        days = len(periods) * self._calendar.days_per_period
        return peaks[np.argsort(-peaks[:, SCORE], kind="stable")], days
