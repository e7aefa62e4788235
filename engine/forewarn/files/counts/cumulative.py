"""Turns running totals into counts, without inventing a dip or a surge."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.data.panel import ABSENT, MISSING, Reports
from forewarn.phrases import counted, quoted

_LONGEST_GLITCH = 7  # periods for which a total may stay down before it springs back
_SHARE_UNDONE = 0.8  # of a rise, for the fall after it to show that the rise was the mistake


def differenced(totals: Reports, notes: list[str]) -> Reports:
    """A count is the rise from the period before. Where that cannot be trusted, it is missing."""
    known = np.where(totals.values >= 0, totals.values, np.nan)
    rises = np.diff(known, axis=0, prepend=np.nan)
    falls = rises < 0
    after_gap = np.isnan(rises) & ~np.isnan(known)
    after_gap &= np.cumsum(~np.isnan(known), axis=0) > 1
    doubtful = falls | _around_falls(known, rises, falls)

    values = np.where(np.isnan(rises) | doubtful, MISSING, rises)
    values = np.where(totals.values < ABSENT, totals.values, values)
    # The first totals only set the level, so a push that overlaps stored counts leaves them be.
    values[0] = ABSENT
    values[:, (totals.values == ABSENT).all(axis=0)] = ABSENT
    notes.append("each first running total only sets the level, so its period has no count.")
    for found, what in (
        (
            falls,
            "fell. Each fall is marked missing, with any spike or rebound beside it",
        ),
        (after_gap, "followed a gap. What built up over a gap is marked missing"),
    ):
        if found.any():
            period, _, place = np.unravel_index(np.argmax(found), found.shape)
            notes.append(
                f"{counted(int(found.sum()), 'running total')} {what}. The first is "
                f"{quoted(totals.locations[place])} at "
                f"{totals.calendar.label(totals.first + int(period))}."
            )
    return replace(totals, values=values)


def _around_falls(totals: Floats, rises: Floats, falls: Bools) -> Bools:
    """The other half of a mistyped total: the spike before a fall, or the rebound after it."""
    doubtful = np.zeros_like(falls)
    for period, stream, place in np.argwhere(falls).tolist():
        total, rise = totals[:, stream, place], rises[:, stream, place]
        if _SHARE_UNDONE * rise[period - 1] <= -rise[period] <= rise[period - 1]:
            doubtful[period - 1, stream, place] = True
        for later in range(period + 1, min(period + 1 + _LONGEST_GLITCH, len(total))):
            if total[later] != total[period]:
                if total[later] >= total[period - 1]:
                    doubtful[period : later + 1, stream, place] = True
                break
    return doubtful
