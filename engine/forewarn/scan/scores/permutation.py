"""The space-time permutation score (Kulldorff et al. 2005), which needs nothing but cases.

A cell is expected to hold its location's share of its period's cases.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.forecast.base import Forecast
from forewarn.monitor import Monitor
from forewarn.monitor.classic import WINDOWS_IN_STUDY
from forewarn.scan.scores.base import Score
from forewarn.scan.search import Comparison, Margins

_MOST_ROUNDS = 200
_FITTED = 1e-10


class Permutation(Score):
    def __init__(self, monitor: Monitor, locations: Locations | None = None) -> None:
        super().__init__(monitor)
        self.looks_back = monitor.study_period or WINDOWS_IN_STUDY * monitor.max_window
        self._by_weekday = monitor.adjust_weekdays
        self._shuffles = monitor.significance == "monte-carlo"

    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        notes: tuple[str, ...] = ()
        if self._shuffles:
            counts, notes = _without_gaps(counts)
        weekdays = None
        if self._by_weekday:
            weekdays = counts.calendar.local_days(np.array(counts.periods)) % 7
            if self.looks_back < counts.calendar.periods_in(14):
                notes += ("adjust_weekdays needs a study_period of two weeks or more.",)
        tables = enumerate(counts.values.swapaxes(0, 1))
        return replace(by_margins(counts, tables, weekdays), notes=notes)


def by_margins(
    counts: Panel, tables: Iterable[tuple[int, Floats]], weekdays: Ints | None = None
) -> Comparison:
    """`tables` splits each stream into the [period, location] counts of its categories.

    Dates are shuffled only within a category, and within a day of the week if these are given.
    """
    expected, margins = np.zeros(counts.values.shape), []
    days = [slice(None)] if weekdays is None else [weekdays == day for day in np.unique(weekdays)]
    for stream, table in tables:
        for rows in days:
            part = table[rows]
            by_period = np.zeros(len(table), dtype=np.int64)
            cases = np.where(np.isnan(part), 0, part)
            by_period[rows], by_location = cases.sum(axis=1), cases.sum(axis=0).astype(np.int64)
            expected[rows, stream] += _fitted(part, by_period[rows], by_location)
            margins.append(Margins(stream, by_location, by_period))
    totals = np.zeros(len(counts.streams))
    for part_margins in margins:
        totals[part_margins.stream] += part_margins.by_period.sum()
    return Comparison(counts, expected, totals=totals, margins=tuple(margins))


def _fitted(table: Floats, by_period: Ints, by_location: Ints) -> Floats:
    """The product of a period's and a location's factor that gives both margins.

    With gaps that takes proportional fitting (Deming and Stephan 1940).
    """
    known = ~np.isnan(table)
    if known.all():
        return np.outer(by_period.astype(float), by_location / max(by_location.sum(), 1))
    cells, places = known.astype(float), by_location.astype(float)
    for _ in range(_MOST_ROUNDS):
        periods = by_period / np.maximum(cells @ places, 1e-300)
        before, places = places, by_location / np.maximum(periods @ cells, 1e-300)
        if (np.abs(places - before) <= _FITTED * places).all():
            break
    return np.where(known, np.outer(periods, places), np.nan)


def _without_gaps(counts: Panel) -> tuple[Panel, tuple[str, ...]]:
    """A shuffle would move cases into cells that have no count, so such series sit out."""
    known = ~np.isnan(counts.values)
    if known.all():
        return counts, ()
    gapped = (~known & known.any(axis=2, keepdims=True)).any(axis=0) & known.any(axis=0)
    if not gapped.any():
        return counts, ()
    places = np.flatnonzero(gapped.any(axis=0))
    note = (
        f"Monte Carlo cannot permute a location with missing counts, so {len(places):,} of "
        f'{len(counts.locations):,} were left out, such as "{counts.locations[places[0]]}". '
        'Shorten study_period, or use the significance "history".'
    )
    return replace(counts, values=np.where(gapped, np.nan, counts.values)), (note,)
