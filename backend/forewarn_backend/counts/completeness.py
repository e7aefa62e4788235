"""Decides which periods have all the counts that they are going to get on time."""

from datetime import datetime, timedelta
from itertools import count

from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT
from forewarn.data.periods import LONG_UNITS
from forewarn_backend.counts import store
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset

# A location usually reports if it did so in more than half of this many recent periods.
_RECENT_PERIODS = {"hour": 24, "day": 14, "week": 8}


def complete_through(
    session: Session, dataset: Dataset, at: datetime, revision: int | None = None
) -> int | None:
    """The latest period that has counts and is complete, if there is one."""
    if not (dataset.has_counts if revision is None else dataset.revision):
        return None
    first, last = datasets.span(dataset) if revision is None else store.span_ever(session, dataset)
    past_grace = dataset.calendar.period_at(at - timedelta(minutes=dataset.grace_minutes)) - 1
    if last <= past_grace:
        return last
    if revision is not None:  # a period that had not begun cannot have been complete
        last = min(last, dataset.calendar.period_at(at))
    if (last := _last_in_time(session, dataset, last, at)) <= past_grace or last < first:
        return store.latest_period(session, dataset, past_grace, ever=revision is not None)
    recent = _RECENT_PERIODS[dataset.calendar.cadence]
    start = max(past_grace + 1 - recent, first)
    reported = store.load_cells(session, dataset, start, last, revision) != ABSENT
    for row in range(len(reported) - 1, max(past_grace - start, -1), -1):
        earlier = reported[max(row - recent, 0) : row]
        earlier = earlier[earlier.any(axis=(1, 2))]
        # With no past to go by, wait for every location.
        usual = earlier.mean(axis=0) > 0.5 if len(earlier) else reported[row] | True
        if usual.any() and reported[row][usual].all():
            return start + row
    return store.latest_period(session, dataset, past_grace, ever=revision is not None)


def _last_in_time(session: Session, dataset: Dataset, last: int, at: datetime) -> int:
    """The latest period up to `last` that may be complete before its grace is over."""
    calendar = dataset.calendar
    if calendar.unit in LONG_UNITS:
        # Tables by month often hold the month so far, so it must be sent again once it has ended.
        return min(last, calendar.period_at(min(at, dataset.last_push_at or at)) - 1)
    if last <= (present := calendar.period_at(at)):
        return last
    # A feed may run ahead of the clock. But after a gap it is a mistaken date, and a monitor
    # that jumped to it would pass over every period between.
    reported = store.periods_between(session, dataset, present, last)
    return max(next(p for p in count(present) if p not in reported) - 1, present)
