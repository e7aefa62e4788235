"""Tells a faulty feed from an event. A suspect count is left out of the scan, with a notice.

A run of zeros or of repeats is weighed by its surprise: minus the logarithm of its chance.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Floats, Ints, kernel
from forewarn.data.copies import altered
from forewarn.data.geography import Locations
from forewarn.data.nearest import nearest_points
from forewarn.data.panel import Panel, places_of
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Notice, NoticeKind, Run
from forewarn.forecast.band import ANSCOMBE, Z_95
from forewarn.forecast.base import Forecast
from forewarn.forecast.cleaning import OUT_OF_ORDER

Codes = NDArray[np.int8]

_KINDS: tuple[NoticeKind, ...] = ("stuck", "silent", "repeated", "backlog")
_STUCK, _SILENT, _REPEATED, _BACKLOG = 1, 2, 3, 4
_AFTER_GAP = -1  # too high for the gap before it to explain, so it is scanned
# A run is left out at the first surprise, before it can alert, and is told of at the second.
# A gap's surprise is the count that it has missed.
LEFT_OUT, TOLD = 5.0, 15.0
SILENT_PERIODS = {"hour": 3, "day": 2, "week": 1}
WITNESSES = 3
_REPEAT_LAGS = {"hour": (1, 24, 168), "day": (1, 7), "week": (1,)}
_HABIT_PERIODS = 7


class FeedCheck:
    def __init__(self, locations: Locations, calendar: Calendar) -> None:
        self._lags = _REPEAT_LAGS[calendar.cadence]
        self._silent_periods = SILENT_PERIODS[calendar.cadence]
        self._locations, self._is_hourly = locations, calendar.cadence == "hour"
        self.looks_further = self._lags[-1] + _HABIT_PERIODS

    @cached_property
    def _witnesses(self) -> Ints:
        """Days and weeks have none: there a zero is also what a missing row becomes."""
        if self._is_hourly and self._locations.mapped:
            return _nearest(self._locations.positions)
        return np.empty((len(self._locations), 0), dtype=np.int64)

    def screen(
        self, counts: Panel, baselines: Forecast
    ) -> tuple[Panel, tuple[Notice, ...], Panel | None]:
        """The counts that `baselines` cover, notices of the faults at the last period, and the
        high counts that follow a gap, if any do. `counts` starts `looks_further` periods earlier.
        """
        window = counts.between(baselines.expected.first, counts.last)
        codes = np.zeros(window.values.shape, dtype=np.int8)
        told = np.zeros(codes.shape[1:], dtype=np.int64)  # for how many periods
        small = window.is_suppressed()
        for stream in range(len(counts.streams)):
            panels = (counts, baselines.expected, baselines.lower, baselines.upper)
            values, expected, lower, upper = (
                np.ascontiguousarray(panel.values[:, stream]) for panel in panels
            )
            found, recent = np.zeros(expected.shape, dtype=np.int8), values[-len(expected) :]
            surprises = zero_surprises(recent, expected, upper)
            mark_zeros(recent, surprises, lower, self._witnesses, found, told[stream])
            for lag in self._lags:
                mark_repeats(values, upper, lag, found, told[stream])
            # A count that is withheld for being small was reported, and leaves no backlog.
            due = np.where(small[:, stream], np.nan, expected)
            mark_gaps(recent, due, upper, self._silent_periods, found, told[stream])
            codes[:, stream] = found
        self._mark_lasting(counts, baselines, codes[-1], told)
        if not codes.any():
            return window, (), None
        notices = []
        for code in np.unique(codes[-1][(told > 0) & (codes[-1] > 0)]).tolist():
            lengths = np.where(codes[-1] == code, told, 0).max(axis=0)
            ids = tuple(counts.locations[place] for place in np.flatnonzero(lengths).tolist())
            start = counts.last - int(lengths.max()) + 1
            notices.append(Notice(_KINDS[code - 1], ids, start, counts.last))
        believed = altered(window, values=np.where(codes > 0, np.nan, window.values))
        after_gap = (codes == _AFTER_GAP) | (codes == _BACKLOG)
        flagged = altered(window, values=after_gap.astype(float)) if after_gap.any() else None
        return believed, tuple(notices), flagged

    def _mark_lasting(self, counts: Panel, baselines: Forecast, codes: Codes, told: Ints) -> None:
        """Faults that have outlasted the baseline's memory of the counts before them.

        `codes` and `told` are the last period's, as [stream, location].
        """
        values, no_baseline = counts.values, np.isnan(baselines.expected.values[-1])
        now, found = values[-1], np.zeros_like(codes)
        for id_, reason in baselines.left_out.get(counts.last, {}).items():
            if OUT_OF_ORDER in reason:
                place = places_of(counts.locations)[id_]
                found[(now[:, place] == 0) & no_baseline[:, place], place] = _STUCK
        if (forgotten := no_baseline.all(axis=0)).any() and not forgotten.all():
            lately = counts.between(counts.last - self._silent_periods + 1, counts.last)
            unheard = (np.isnan(lately.values) & ~lately.is_suppressed()).all(axis=(0, 1))
            found[:, forgotten & unheard] = _SILENT
        # One count throughout, where most locations vary. Only a sensor cannot stay at zero.
        flat = (now == values[0]) & ((now > 1) | (now == 0) & self._is_hourly)
        if flat.any():
            flat[flat] = (values[:, flat] == now[flat]).all(axis=0)
        if flat.any():
            varies = (np.nansum(np.abs(np.diff(values, axis=0)), axis=0) > len(values)).mean(axis=1)
            flat &= (varies > 0.5)[:, None]
            found[flat] = np.where(now[flat] > 0, _REPEATED, _STUCK)
        if (fresh := (found > 0) & (told == 0)).any():
            lengths = np.select([flat, found == _SILENT], [len(values), self._silent_periods], 1)
            codes[fresh], told[fresh] = found[fresh], lengths[fresh]


def noting_gaps(run: Run, after_gap: Panel) -> Run:
    """A rise says so if it follows a gap at a location of its core, or at most of the map."""

    place = places_of(after_gap.locations)

    @cache
    def flagged(stream: str | None, start: int, end: int) -> set[int]:
        own = after_gap.of_streams([stream]) if stream else after_gap
        return set(np.flatnonzero(own.between(start, end).values.any(axis=(0, 1))).tolist())

    def noted(cluster: Cluster) -> Cluster:
        if cluster.direction == "quieter":
            return cluster
        places = flagged(cluster.stream, cluster.start, cluster.end)
        if 2 * len(places) <= len(place) and places.isdisjoint(map(place.get, cluster.core)):
            return cluster
        return altered(cluster, details={**cluster.details, "after_gap": True})

    return altered(run, clusters=tuple(map(noted, run.clusters)))


def _nearest(positions: Floats) -> Ints:
    """The nearest locations at other points, padded with -1: those at one point fail together."""
    distances, nearest = nearest_points(positions, 2 * WITNESSES + 1)
    nearest = np.where((distances > 0) & np.isfinite(distances), nearest, -1)
    order = np.argsort(nearest < 0, axis=1, kind="stable")[:, :WITNESSES]
    return np.take_along_axis(nearest, order, axis=1).astype(np.int64)


@kernel
def zero_surprises(counts: Floats, expected: Floats, upper: Floats) -> Floats:
    """Each zero's surprise, under a negative binomial with the band's variance; 0 elsewhere.

    When a period's zeros are together far beyond chance, it is an outage, and each zero where a
    count was due carries the surprise of them all.
    """
    surprises = np.zeros(counts.shape)
    for period in range(len(counts)):
        total, by_chance, place = 0.0, 0.0, 0
        for zero in range(counts.shape[1]):
            if counts[period, zero] == 0 and expected[period, zero] >= 0:
                surprises[period, zero] = _of_a_zero(expected[period, zero], upper[period, zero])
                total += surprises[period, zero]
        while total > 2 * by_chance + TOLD and place < counts.shape[1]:
            if counts[period, place] + expected[period, place] >= 0:
                surprise = _of_a_zero(expected[period, place], upper[period, place])
                by_chance += surprise * np.exp(-surprise)
            place += 1
        if total > 2 * by_chance + TOLD:
            for zero in range(counts.shape[1]):
                if surprises[period, zero] >= 1:
                    surprises[period, zero] = total
    return surprises


@kernel
def _of_a_zero(mean: float, upper: float) -> float:
    reach = np.sqrt(upper + ANSCOMBE) - np.sqrt(mean + ANSCOMBE)
    beyond = max((2 * reach / Z_95) ** 2 - 1, 1e-6)
    return float(mean * np.log1p(beyond) / beyond)


@kernel
def mark_zeros(
    counts: Floats, surprises: Floats, lower: Floats, witnesses: Ints, codes: Codes, told: Ints
) -> None:
    """Zeros where counts were due. If a witness has emptied too, and most of the map has not,
    it is a real closure."""
    periods, locations = counts.shape
    outage, in_all = np.zeros(periods, dtype=np.bool_), np.zeros(locations)
    for period in range(periods):
        zeros, known = 0, 0
        for place in range(locations):
            zeros += counts[period, place] == 0
            known += counts[period, place] >= 0
            in_all[place] += surprises[period, place]
        outage[period] = 2 * zeros > known
    for place in range(locations):
        if in_all[place] < LEFT_OUT:
            continue
        start, surprise = 0, 0.0
        for period in range(periods + 1):
            if period < periods and not counts[period, place] > 0:
                surprise += surprises[period, place]
                continue
            if surprise >= LEFT_OUT:
                witnessed = False
                for other in witnesses[place]:
                    seen, least = 0.0, 0.0
                    for past in range(start, period if other >= 0 else start):
                        both = counts[past, other] + lower[past, other] + counts[past, place]
                        if both >= 0 and not outage[past]:
                            seen, least = seen + counts[past, other], least + lower[past, other]
                    witnessed |= 2 * seen < least
                if not witnessed:
                    for past in range(start, period):
                        codes[past, place] = _STUCK * (counts[past, place] == 0)
                    if period == periods and surprise >= TOLD and codes[period - 1, place]:
                        told[place] = period - start
            start, surprise = period + 1, 0.0


@kernel
def mark_repeats(counts: Floats, upper: Floats, lag: int, codes: Codes, told: Ints) -> None:
    """Counts that equal those `lag` periods before, in a series that did not use to repeat.

    Two Poisson counts near c are equal with a chance of about 1 / sqrt(4 pi c).
    """
    periods, locations = codes.shape
    now, before = counts[len(counts) - periods :], counts[len(counts) - periods - lag :]
    # The odds against all of a location's repeats together rule out most, with no logarithm.
    whole_rows, odds = np.zeros(periods), np.ones(locations)
    for period in range(periods):
        same, active, row, earlier = 0, 0, now[period], before[period]
        for place in range(locations):
            count = row[place]
            repeats = (count > 1) & (count == earlier[place])
            active, same = active + (count > 1), same + repeats
            odds[place] *= 4 * np.pi * count if repeats else 1.0
        # Each location of a repeated row vouches for the others.
        whole_rows[period] = same if same == active else 1
    vouched = max(whole_rows)
    for place in range(locations):
        if vouched <= 1 and odds[place] < np.exp(2 * LEFT_OUT) - 1:
            continue
        start, surprise = 0, 0.0
        for period in range(periods + 1):
            if period < periods and now[period, place] == before[period, place]:
                if now[period, place] > 1:
                    surprise += whole_rows[period] * np.log(4 * np.pi * now[period, place]) / 2
                continue
            # A count above its band is an event, however oddly steady, until it is told of.
            high = start < periods and now[start, place] > upper[start, place]
            if surprise >= (TOLD if high else LEFT_OUT):
                first = len(counts) - periods + start
                # A run that began before these periods is followed back to its start.
                while first > lag and counts[first - 1, place] == counts[first - 1 - lag, place]:
                    first -= 1
                differed = 0
                for past in range(max(first - _HABIT_PERIODS, lag), first):
                    differed += abs(counts[past, place] - counts[past - lag, place]) > 0
                # If it began too long ago to tell, its baseline says that it was not always so.
                if 2 * differed > _HABIT_PERIODS or (high and first < lag + _HABIT_PERIODS):
                    for past in range(start, period):
                        codes[past, place] = _REPEATED
                    if period == periods and surprise >= TOLD:
                        told[place] = len(counts) - first
            start, surprise = period + 1, 0.0


@kernel
def mark_gaps(
    counts: Floats, expected: Floats, upper: Floats, fewest: int, codes: Codes, told: Ints
) -> None:
    """Silence, and the high counts straight after a gap, if they are within the band of the gap
    and their own period together."""
    periods, locations = counts.shape
    for place in range(locations):
        silent, backlog, missed, owed = 0, 0, 0.0, 0.0
        for period in range(periods):
            count, mean, top = counts[period, place], expected[period, place], upper[period, place]
            if np.isnan(mean):
                silent, backlog, missed, owed = 0, 0, 0.0, 0.0
            elif np.isnan(count) or codes[period, place] == _STUCK:
                silent, missed = (silent + 1, missed + mean) if np.isnan(count) else (0, 0.0)
                backlog, owed = 0, owed + mean
            elif owed > 0 and top < count <= mean + owed + (top - mean) * np.sqrt(1 + owed / mean):
                codes[period, place] = _BACKLOG
                silent, backlog, missed, owed = 0, backlog + 1, 0.0, owed - (count - mean)
            else:
                if owed > 0 and count > top and not codes[period, place]:
                    codes[period, place] = _AFTER_GAP
                silent, backlog, missed, owed = 0, 0, 0.0, 0.0
        if silent >= fewest and missed >= TOLD:
            codes[periods - 1, place], told[place] = _SILENT, silent
        elif backlog and counts[periods - 1, place] - expected[periods - 1, place] >= TOLD:
            told[place] = backlog
