"""What a dataset's recent revisions can teach, found without fitting anything."""

from dataclasses import dataclass

import numpy as np

from forewarn.data.revisions import Revisions
from forewarn.errors import InputError, Problem
from forewarn.files.counts import Reading
from forewarn.nowcast.pace import PACES
from forewarn.phrases import counted, listed

_WITHIN_THE_DELAY = 0.995  # of the late reports


@dataclass(frozen=True)
class Lateness:
    periods: int  # that brought late reports
    max_delay: int


def dated_revisions(reading: Reading, source: str | None) -> Revisions:
    """Refuses counts whose report dates are lacking, or cannot be right."""
    source = source or "The counts"
    if "as_of" not in reading.columns:
        cause = (
            f"there are no report dates, since none of {listed(reading.header, 12)} is as_of. A "
            "nowcast needs the time when each row became known: name it with --column as_of=NAME."
        )
        raise InputError.listing(source, [Problem(cause, 1)])
    if reading.revisions is None:
        raise InputError(
            f"{source}: every row has the same as_of. History that came all at once teaches "
            "nothing about delay: give each version of the counts, or each case's report date."
        )
    if reading.revisions.too_early:
        raise reading.revisions.too_early
    return reading.revisions


def lateness(revisions: Revisions, now: int) -> Lateness:
    """Over the span that a nowcast at `now` learns from."""
    pace = PACES[revisions.latest.calendar.cadence]
    reported, ages, sizes = revisions.late_reports
    recent = slice(*np.searchsorted(reported, [now - pace.rows, now], "right"))
    in_reach = ages[recent] <= pace.longest_delay
    if not in_reach.any():
        return Lateness(0, 1)
    by_age = np.cumsum(np.bincount(ages[recent][in_reach], sizes[recent][in_reach]))
    delay = int(np.searchsorted(by_age, _WITHIN_THE_DELAY * by_age[-1]))
    return Lateness(len(np.unique(reported[recent][in_reach])), max(delay, 1))


def too_few(late_periods: int, unit: str, fewest: int) -> str:
    came = f"in {counted(late_periods, unit)}" if late_periods else "in none"
    return (
        f"Learning the delay takes {counted(fewest, unit)} in which earlier counts were "
        f"revised, and lately that has happened {came}. History that came in one push teaches "
        "nothing about delay."
    )
