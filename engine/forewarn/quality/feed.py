"""Tells a faulty feed from an event. A suspect count is left out of the scan, with a notice.

A run of zeros or of repeats is weighed by its surprise: minus the logarithm of its chance.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Floats, Ints, kernel
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Notice, NoticeKind
from forewarn.forecast.base import Forecast

Codes = NDArray[np.int8]

_KINDS: tuple[NoticeKind, ...] = ("stuck", "silent", "repeated", "backlog")
_STUCK, _SILENT, _REPEATED, _BACKLOG = 1, 2, 3, 4
# A run is left out at the first surprise, before it can alert, and is told of at the second.
_ZEROS_LEFT_OUT, _ZEROS_TOLD = 4.0, 10.0
_REPEATS_LEFT_OUT, _REPEATS_TOLD = 6.5, 18.0
_FEWEST_MISSED = 30.0  # expected counts
_SILENT_PERIODS = {"hour": 3, "day": 2, "week": 1}
# Neighbouring areas that all give zero for one day share an office that did not report.
_SHORTEST_CLOSURE = {"hour": 1, "day": 2, "week": 2}
_REPEAT_LAGS = {"hour": (1, 24, 168), "day": (1, 7), "week": (1,)}
_HABIT_PERIODS = 8
_WITNESSES = 3
_MOST_OF_THE_MAP = 0.8


class FeedCheck:
    def __init__(self, locations: Locations, calendar: Calendar) -> None:
        self._lags = _REPEAT_LAGS[calendar.cadence]
        self._silent_periods = _SILENT_PERIODS[calendar.cadence]
        self._closure = _SHORTEST_CLOSURE[calendar.cadence]
        self._locations = locations
        self.looks_further = self._lags[-1] + _HABIT_PERIODS

    @cached_property
    def _neighbours(self) -> Ints:
        return _nearest(self._locations.positions)

    def screen(self, counts: Panel, baselines: Forecast) -> tuple[Panel, tuple[Notice, ...]]:
        """The counts that `baselines` cover, and notices of the faults at the last period.

        `counts` starts `looks_further` periods before them.
        """
        window = counts.between(baselines.expected.first, counts.last)
        codes = np.zeros(window.values.shape, dtype=np.int8)
        told = np.zeros(codes.shape[1:], dtype=np.int64)  # for how many periods
        for stream in range(len(counts.streams)):
            panels = (counts, baselines.expected, baselines.upper)
            values, expected, upper = (np.ascontiguousarray(p.values[:, stream]) for p in panels)
            found, recent = np.zeros(expected.shape, dtype=np.int8), values[-len(expected) :]
            mark_zeros(
                recent, expected, upper, self._neighbours, self._closure, found, told[stream]
            )
            for lag in self._lags:
                mark_repeats(values, upper, lag, found, told[stream])
            mark_gaps(recent, expected, upper, self._silent_periods, found, told[stream])
            codes[:, stream] = found
        if not codes.any():
            return window, ()
        notices = []
        for code in np.unique(codes[-1][told > 0]).tolist():
            lengths = np.where(codes[-1] == code, told, 0).max(axis=0)
            ids = tuple(counts.locations[place] for place in np.flatnonzero(lengths).tolist())
            start = counts.last - int(lengths.max()) + 1
            notices.append(Notice(_KINDS[code - 1], ids, start, counts.last))
        return replace(window, values=np.where(codes, np.nan, window.values)), tuple(notices)


def _nearest(positions: Floats) -> Ints:
    """The nearest locations at other points, padded with -1: those at one point fail together."""
    from scipy.spatial import KDTree

    distances, nearest = KDTree(positions).query(positions, k=np.arange(1, 2 * _WITNESSES + 2))
    nearest = np.where((distances > 0) & np.isfinite(distances), nearest, -1)
    order = np.argsort(nearest < 0, axis=1, kind="stable")[:, :_WITNESSES]
    return np.take_along_axis(nearest, order, axis=1).astype(np.int64)


@kernel
def mark_zeros(
    counts: Floats,
    expected: Floats,
    upper: Floats,
    neighbours: Ints,
    shortest: int,
    codes: Codes,
    told: Ints,
) -> None:
    """Zeros where counts were due. If a neighbour has emptied too, it is a real closure, unless
    nearly the whole map reads zero or it has lasted under `shortest` periods."""
    periods, locations = counts.shape
    outage = np.zeros(periods, dtype=np.bool_)
    for period in range(periods):
        zeros, due = 0.0, 0.0
        for place in range(locations):
            if counts[period, place] + expected[period, place] >= 0:
                due += expected[period, place]
                zeros += expected[period, place] * (counts[period, place] == 0)
        outage[period] = zeros > _MOST_OF_THE_MAP * due
    for place in range(locations):
        start, surprise, everywhere = 0, 0.0, True
        for period in range(periods + 1):
            if period < periods and not counts[period, place] > 0:
                mean = expected[period, place]
                if counts[period, place] + mean >= 0:
                    # The chance of a zero from a negative binomial with the band's variance.
                    beyond = max((np.sqrt(upper[period, place]) - np.sqrt(mean)) ** 2 - 1, 0.01)
                    surprise += mean * np.log(1 + beyond) / beyond
                    everywhere &= outage[period]
                continue
            if surprise >= _ZEROS_LEFT_OUT:
                witnessed = False
                for other in neighbours[place]:
                    seen, due = 0.0, 0.0
                    for past in range(start, period if other >= 0 else start):
                        if counts[past, other] + expected[past, other] + counts[past, place] >= 0:
                            seen, due = seen + counts[past, other], due + expected[past, other]
                    witnessed |= seen < 0.4 * due - np.sqrt(due)
                if everywhere or period - start < shortest or not witnessed:
                    for past in range(start, period):
                        codes[past, place] = _STUCK * (counts[past, place] == 0)
                    if period == periods and surprise >= _ZEROS_TOLD and codes[period - 1, place]:
                        told[place] = period - start
            start, surprise, everywhere = period + 1, 0.0, True


@kernel
def mark_repeats(counts: Floats, upper: Floats, lag: int, codes: Codes, told: Ints) -> None:
    """Counts that equal those `lag` periods before, in a series that did not use to repeat."""
    periods, locations = codes.shape
    now, before = counts[len(counts) - periods :], counts[len(counts) - periods - lag :]
    whole_rows = np.zeros(periods)
    for period in range(periods):
        same, active = 0, 0
        for place in range(locations):
            active += now[period, place] > 0
            same += now[period, place] > 0 and now[period, place] == before[period, place]
        # Each location of a repeated row vouches for the others.
        whole_rows[period] = same if same > _MOST_OF_THE_MAP * active else 1
    for place in range(locations):
        start, surprise = 0, 0.0
        for period in range(periods + 1):
            if period < periods and now[period, place] == before[period, place]:
                if now[period, place] > 1:
                    surprise += whole_rows[period] * np.log(4 * np.pi * now[period, place]) / 2
                continue
            # A steady count far above its band is an event, however oddly steady.
            surging = lag == 1 and start < periods and now[start, place] > upper[start, place]
            if surprise >= _REPEATS_LEFT_OUT and not surging:
                first = len(counts) - periods + start
                # A run that began before these periods is followed back to its start.
                while first > lag and counts[first - 1, place] == counts[first - 1 - lag, place]:
                    first -= 1
                differed = 0
                for past in range(max(first - _HABIT_PERIODS, lag), first):
                    differed += abs(counts[past, place] - counts[past - lag, place]) > 0
                if differed > _HABIT_PERIODS // 2:
                    for past in range(start, period):
                        codes[past, place] = _REPEATED
                    if period == periods and surprise >= _REPEATS_TOLD:
                        told[place] = len(counts) - first
            start, surprise = period + 1, 0.0


@kernel
def mark_gaps(
    counts: Floats, expected: Floats, upper: Floats, fewest: int, codes: Codes, told: Ints
) -> None:
    """Silence, and the high counts straight after a gap, until they have made up for it."""
    periods, locations = counts.shape
    for place in range(locations):
        silent, backlog, missed, owed = 0, 0, 0.0, 0.0
        for period in range(periods):
            count, mean = counts[period, place], expected[period, place]
            if np.isnan(mean):
                silent, backlog, missed, owed = 0, 0, 0.0, 0.0
            elif np.isnan(count) or codes[period, place] == _STUCK:
                silent, missed = (silent + 1, missed + mean) if np.isnan(count) else (0, 0.0)
                backlog, owed = 0, owed + mean
            elif owed > 0 and count > upper[period, place]:
                codes[period, place] = _BACKLOG
                silent, backlog, missed, owed = 0, backlog + 1, 0.0, owed - (count - mean)
            else:
                silent, backlog, missed, owed = 0, 0, 0.0, 0.0
        if silent >= fewest and missed >= _FEWEST_MISSED:
            codes[periods - 1, place], told[place] = _SILENT, silent
        elif backlog and counts[periods - 1, place] > 1.25 * upper[periods - 1, place] + 5:
            told[place] = backlog
