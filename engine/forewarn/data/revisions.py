"""Counts as they came in, so that a replay sees at each period only what was known then."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import ABSENT, Kind, Panel, Reports
from forewarn.errors import InputError

# How long after a period ends a monitor waits for late locations, unless it is told otherwise.
GRACE_MINUTES = {"hour": 15, "day": 12 * 60, "week": 3 * 24 * 60}


@dataclass(frozen=True, eq=False)
class Vintage:
    """Periods that can be run together, because nothing before them changed in the meantime."""

    counts: Panel
    first: int
    last: int
    revised_from: int  # earlier than `first` when counts that were already run have changed
    reports: int | None = None  # how many of the revisions were known


@dataclass(frozen=True, eq=False)
class Revisions:
    """Each value that a cell of `latest` has had, in the order in which they became known."""

    latest: Reports
    kind: Kind
    known_at: Ints  # seconds since 1970
    cells: Ints  # places in the flattened values
    values: Floats
    silent: tuple[str, ...] = ()  # known locations that have no row
    is_line_list: bool = False
    too_early: InputError | None = None  # names the rows reported before their own period

    @cached_property
    def reported_in(self) -> Ints:
        """The period in which each value became known."""
        moments, places = np.unique(self.known_at, return_inverse=True)
        calendar = self.latest.calendar
        periods = [calendar.period_at(datetime.fromtimestamp(m, UTC)) for m in moments.tolist()]
        return np.array(periods, dtype=np.int64)[places]

    @cached_property
    def late_reports(self) -> tuple[Ints, Ints, Floats]:
        """Each change to a period that was first reported in an earlier one, earliest first: the
        period in which it came, its count's age then, and its size."""
        order = np.argsort(self.cells, kind="stable")
        counts = np.where(self.values >= 0, self.values, np.nan)
        # An absent count is zero for cases. For a sensor it is unknown, and no revision follows.
        before = np.full(len(counts), 0 if self.kind == "cases" else np.nan, dtype=float)
        follows = np.diff(self.cells[order]) == 0
        before[order[1:][follows]] = counts[order[:-1][follows]]
        rows, reported = self.cells // self.latest.values[0].size, self.reported_in
        first_reported = np.full(len(self.latest.values), reported[-1])
        np.minimum.at(first_reported, rows, reported)
        since = reported[0] if self.is_line_list else first_reported[rows]
        ages, sizes = reported - rows - self.latest.first, np.abs(counts - before)
        is_late = (reported > since) & (ages > 0) & (sizes > 0)
        return reported[is_late], ages[is_late], sizes[is_late]

    def earliest(self, reports: int) -> "Revisions":
        """As they stood when only so many were known. `latest` then gives only the axes."""
        known = slice(reports)
        cut = replace(
            self, known_at=self.known_at[known], cells=self.cells[known], values=self.values[known]
        )
        vars(cut)["reported_in"] = self.reported_in[known]  # already worked out
        return cut

    def vintages(
        self, first: int, last: int, stands_alone: Callable[[int], bool] = lambda _: False
    ) -> Iterator[Vintage]:
        """A period is run when its grace is over, or when counts reach it if that is later.

        It has a vintage to itself if `stands_alone` holds for the period of its newest report.
        """
        rows = self.cells // self.latest.values[0].size
        ends = np.searchsorted(self.known_at, self._run_times(rows, first, last), "right").tolist()
        known = np.full(self.latest.values.size, float(ABSENT))
        start = revised_from = first
        was_alone = False
        for period, since, end in zip(range(first, last + 1), [0, *ends], ends, strict=False):
            earliest = self.latest.first + int(rows[since:end].min(initial=len(self.latest.values)))
            is_alone = end > 0 and stands_alone(int(self.reported_in[end - 1]))
            if (earliest < period or is_alone or was_alone) and period > first:
                yield Vintage(self._panel(known), start, period - 1, revised_from, since)
                start, revised_from = period, min(earliest, period)
            was_alone = is_alone
            # Of several values for one cell, the last.
            cells, places = np.unique(self.cells[since:end][::-1], return_index=True)
            known[cells] = self.values[since:end][::-1][places]
        yield Vintage(self._panel(known), start, last, revised_from, ends[-1])

    def note(self, first: int, last: int) -> str:
        """What a reader of the replay must know, since an alert's time is that of its period."""
        rows = self.cells // self.latest.values[0].size
        hours = np.median(self._run_times(rows, first, last) - self._ends(first, last)) / 3600
        wait = f"{hours:.3g} hours" if hours < 48 else f"{hours / 24:,.0f} days"
        return (
            "Each period saw the counts that were known when it could first be run: typically "
            f"{wait} after it ended."
        )

    def _run_times(self, rows: Ints, first: int, last: int) -> Ints:
        arrivals = np.full(len(self.latest.values), self.known_at[-1])
        np.minimum.at(arrivals, rows, self.known_at)
        reached = np.minimum.accumulate(arrivals[::-1])[::-1]  # by this period or a later one
        grace = 60 * GRACE_MINUTES[self.latest.calendar.cadence]
        wanted = slice(first - self.latest.first, last - self.latest.first + 1)
        return np.maximum(self._ends(first, last) + grace, reached[wanted])

    def _ends(self, first: int, last: int) -> Ints:
        start = self.latest.calendar.start
        return np.array([int(start(period + 1).timestamp()) for period in range(first, last + 1)])

    def _panel(self, known: Floats) -> Panel:
        values = known.reshape(self.latest.values.shape)
        return replace(self.latest, values=values).to_panel(self.kind, silent=self.silent)
