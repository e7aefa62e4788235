"""Tells a location's silence from the gaps that are usual for it.

A gap is a run of periods with no count. Its first week is held against the same hours or weekdays
of the weeks before, so that a clinic which shuts on Sundays is not silent on a Sunday.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import ABSENT, LARGEST_COUNT, MISSING, SUPPRESSED, Kind
from forewarn.data.periods import Calendar

Cells = NDArray[np.int32]

JUDGED_PERIODS = {"hour": 168, "day": 7, "week": 4}
_WEEKS_COMPARED = 5
_FEWEST_PERIODS_KNOWN = 3
# Where no row can mean no cases, a gap is a silence once it has missed so many: a Poisson count
# with that mean is zero once in 22,000 times. Fewer will do if most locations stopped together.
_MISSED_ALONE, _MISSED_TOGETHER = 10, 3
_FEWEST_TOGETHER = 3


@dataclass(frozen=True, eq=False)
class _Gaps:
    """One entry for each gap that follows a count."""

    place: Ints
    start: Ints
    stop: Ints  # the row after its last


def has_count(cells: Cells) -> Bools:
    return np.asarray((cells >= 0) | (cells == SUPPRESSED))


def silences(cells: Cells, since: int, calendar: Calendar, kind: Kind) -> Bools:
    """Which cells from row `since` on are in a gap that is not usual for their location.

    `cells` is one stream as stored, [period, location], and its earlier rows are what is usual.
    """
    sent = has_count(cells)
    silent = _unusual(cells, sent, since, calendar, kind)
    if kind == "cases":
        # A stream may be too rare to be missed at any one location, and yet be missed as a whole.
        anywhere = np.asarray(sent.any(axis=1, keepdims=True))
        total = _least(cells).sum(axis=1, keepdims=True)
        whole = np.where(anywhere, total.clip(max=LARGEST_COUNT), ABSENT).astype(np.int32)
        begun = np.arange(since, len(cells))[:, None] > sent.argmax(axis=0)
        silent |= _unusual(whole, anywhere, since, calendar, kind) & begun & sent.any(axis=0)
    return silent


def periods_without(sent: Bools) -> Ints:
    """For each location, how many of the last periods have no count."""
    return np.where(sent.any(axis=0), sent[::-1].argmax(axis=0), len(sent))


def _least(cells: Cells) -> Cells:
    """The fewest cases that each cell can stand for."""
    return np.where(cells == SUPPRESSED, np.int32(1), cells.clip(0))


def _unusual(cells: Cells, sent: Bools, since: int, calendar: Calendar, kind: Kind) -> Bools:
    gaps = _gaps(sent, since)
    sends_zeros = np.full(cells.shape[1], True)
    if kind == "cases":
        # A stray zero, such as a correction, does not make a habit.
        gaps_so_far = (sent[:-1] & ~sent[1:]).sum(axis=0)
        sends_zeros = (cells == 0).sum(axis=0) >= np.maximum(gaps_so_far, 1)
    missed = _missed(cells, sent, gaps, sends_zeros, calendar)
    # As a season ends, the weeks before hold far more cases than are still to come. So a gap
    # misses no more than the last week had, and less if that was under half of what is usual.
    doubtful = np.flatnonzero(np.isfinite(missed) & (missed >= _MISSED_TOGETHER))
    rows = gaps.start[doubtful] - np.arange(1, JUDGED_PERIODS[calendar.cadence] + 1)[:, None]
    lately = (_least(cells[rows.clip(0), gaps.place[doubtful]]) * (rows >= 0)).sum(axis=0)
    fall = np.minimum(2 * lately / missed[doubtful], 1)
    missed[doubtful] = np.minimum(missed[doubtful], lately * fall)
    late = missed >= _MISSED_TOGETHER
    together = np.bincount(gaps.stop[late], minlength=len(cells) + 1)[gaps.stop]
    most = (together >= _FEWEST_TOGETHER) & (2 * together > sent.any(axis=0).sum())
    found = (missed >= _MISSED_ALONE) | (late & most)
    edges = np.zeros((len(cells) - since + 1, cells.shape[1]), np.int8)
    edges[np.maximum(gaps.start[found] - since, 0), gaps.place[found]] = 1
    edges[gaps.stop[found] - since, gaps.place[found]] = -1
    return edges.cumsum(axis=0, dtype=np.int8)[:-1] > 0


def _gaps(sent: Bools, since: int) -> _Gaps:
    """Those that reach row `since` or later."""
    places = np.flatnonzero(~sent[since:].all(axis=0))
    bounded = np.pad(sent[:, places].T, ((0, 0), (1, 1)), constant_values=True)
    which, edges = np.nonzero(bounded[:, 1:] != bounded[:, :-1])
    start, stop = edges[::2], edges[1::2]
    wanted = (start > 0) & (stop > since)
    return _Gaps(places[which[::2][wanted]], start[wanted], stop[wanted])


def _missed(
    cells: Cells, sent: Bools, gaps: _Gaps, sends_zeros: Bools, calendar: Calendar
) -> Floats:
    """The counts that each gap lacks, by the median of the weeks before.

    It is infinite if the gap lacks a row that would have come even with a count of zero.
    """
    lengths = np.minimum(gaps.stop - gaps.start, JUDGED_PERIODS[calendar.cadence])
    # From here on there is an entry for each period that is judged, of each gap.
    gap = np.repeat(np.arange(len(lengths)), lengths)
    into = np.arange(len(gap)) - np.repeat(lengths.cumsum() - lengths, lengths)
    place, start = gaps.place[gap], gaps.start[gap]
    # Before its first row, a location that sends zeros was not there. Any other had no cases.
    origin = np.where(sends_zeros, sent.argmax(axis=0), 0)[place]
    step = np.where(start - origin >= calendar.slots_per_week, calendar.slots_per_week, 1)
    rows = start + into % step - step * np.arange(1, _WEEKS_COMPARED + 1)[:, None]
    earlier = cells[rows.clip(0), place]
    earlier[earlier == SUPPRESSED] = 1
    known = rows >= origin
    ranked = np.sort(np.where(known, earlier, LARGEST_COUNT), axis=0)
    usual = ranked[(known.sum(axis=0) - 1) // 2, np.arange(len(gap))]
    cannot_be_zero = sends_zeros[place] | (cells[start + into, place] == MISSING)
    lacking = np.where(start >= _FEWEST_PERIODS_KNOWN, usual.clip(0), 0)
    lacking = np.where(cannot_be_zero & (usual >= 0), np.inf, lacking)
    return np.bincount(gap, lacking, len(lengths)).astype(float)
