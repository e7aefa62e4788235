"""Which week a bulletin is of. Counts by month or year have a bulletin of that period."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.periods import LONG_UNITS, Calendar, day_number
from forewarn.errors import InputError
from forewarn.trends.lines import holding
from forewarn_backend.core.database import now
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.trends.service import calendar_of


@dataclass(frozen=True)
class Week:
    calendar: Calendar
    period: int
    parts: range  # the dataset's own periods

    @classmethod
    def of(cls, session: Session, dataset: Dataset, day: date | None) -> "Week":
        """The one that holds `day`, or else the last that has finished."""
        own = dataset.calendar
        calendar = calendar_of(dataset, own.unit if own.unit in LONG_UNITS else "week")
        if not dataset.has_counts:
            raise InputError(f'"{dataset.name}" has no counts to make a bulletin of.')
        first, last = holding(own, np.array(datasets.span(dataset)), calendar).tolist()
        period = _last_finished(session, dataset, calendar) if day is None else _at(day, calendar)
        if period is None or not first <= period <= last:
            if day is None:
                raise InputError(
                    f'"{dataset.name}" has no finished {calendar.unit} yet. Name a day, to have '
                    "a bulletin of the counts so far."
                )
            span = " to ".join(map(own.label, datasets.span(dataset)))
            raise InputError(f"There are no counts around {day}. They run from {span}.")
        start, stop = (own.period_at(calendar.start(each)) for each in (period, period + 1))
        return cls(calendar, period, range(start, stop))


def _last_finished(session: Session, dataset: Dataset, calendar: Calendar) -> int | None:
    if (complete := complete_through(session, dataset, now())) is None:
        return None
    return int(holding(dataset.calendar, np.array([complete + 1]), calendar)[0]) - 1


def _at(day: date, calendar: Calendar) -> int:
    return int(calendar.periods_of_days(np.array([day_number(day)]))[0])
