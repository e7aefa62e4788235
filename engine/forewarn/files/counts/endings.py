"""Times that mark the end of their period, moved to its start."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.periods import LONG_UNITS, Unit, calendar_by
from forewarn.files.counts.clocks import Moments
from forewarn.files.times.stamps import DAY, NO_OFFSET, WHOLE_WEEK, Stamps

_HOUR = 3600


def weeks_ending(stamps: Stamps) -> Stamps:
    """The week that ends on each date."""
    days = stamps.days - 6 * (stamps.seconds != WHOLE_WEEK)
    return Stamps(days, np.full_like(days, WHOLE_WEEK), np.full_like(days, NO_OFFSET))


def dates_moved(stamps: Stamps, cadence: Unit) -> Stamps:
    """From the last day of each week, month or year to its first. A run of days stays."""
    days = np.unique(stamps.days)
    if len(days) > 1 and np.median(np.diff(days)) < 4:
        return stamps
    if cadence == "week":
        return weeks_ending(stamps)
    if cadence not in LONG_UNITS:
        return stamps
    calendar = calendar_by(cadence if (np.diff(days) > 31).all() else "month", "UTC")
    periods = calendar.periods_of_days(stamps.days)
    is_last = calendar.local_days(periods + 1) == stamps.days + 1
    return replace(stamps, days=np.where(is_last, calendar.local_days(periods), stamps.days))


def rounded_up(stamps: Stamps) -> Stamps:
    """An hour that ends at 08:59, or 08:59:59, ends at 09:00."""
    seconds = stamps.seconds
    short = np.where(seconds % 60 == 59, 1, 60 * (seconds % 300 == 240))
    is_rounded = (short[seconds >= 0] > 0).all()
    return replace(stamps, seconds=seconds + short * (seconds >= 0)) if is_rounded else stamps


def reading_length(moments: Moments) -> int:
    """In seconds: the usual step between the times, and at most an hour."""
    gaps, tally = np.unique(np.diff(np.unique(moments.local)), return_counts=True)
    return min(int(gaps[tally.argmax()]), _HOUR) if len(gaps) else _HOUR


def ends_by_old_clock(moments: Moments, uses: Ints) -> bool:
    """Whether a reading that ends as the clocks change is named by the clock that it ran under.

    In America, such a file has a 02:00 in spring, which no clock showed, and two in autumn.
    Any other file has no 02:00 in spring, and two 01:00s in autumn. `uses` counts each time's rows.
    """
    if (moments.again < 0).any():
        return True
    is_repeated = moments.again > 0
    is_next = np.isin(moments.local - _HOUR, moments.local[is_repeated]) & ~is_repeated
    return bool(uses[is_next].sum() > uses[is_repeated].sum())


def clocks_moved(stamps: Stamps, length: int) -> Stamps:
    days, seconds = np.divmod(stamps.days * DAY + np.maximum(stamps.seconds, 0) - length, DAY)
    return Stamps(days, seconds, stamps.offsets)
