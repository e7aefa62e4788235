"""Counts as they came in, so that a replay sees at each period only what was known then."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import ABSENT, Kind, Panel, Reports

# How long after a period ends a monitor waits for late locations, unless it is told otherwise.
GRACE_MINUTES = {"hour": 15, "day": 12 * 60, "week": 3 * 24 * 60}


@dataclass(frozen=True, eq=False)
class Vintage:
    """Periods that can be run together, because nothing before them changed in the meantime."""

    counts: Panel
    first: int
    last: int
    revised_from: int  # earlier than `first` when counts that were already run have changed


@dataclass(frozen=True, eq=False)
class Revisions:
    """Each value that a cell of `latest` has had, in the order in which they became known."""

    latest: Reports
    kind: Kind
    known_at: Ints  # seconds since 1970
    cells: Ints  # places in the flattened values
    values: Floats
    silent: tuple[str, ...] = ()  # known locations that have no row

    def vintages(self, first: int, last: int) -> Iterator[Vintage]:
        """A period is run when its grace is over, or when counts reach it if that is later."""
        rows = self.cells // self.latest.values[0].size
        ends = np.searchsorted(self.known_at, self._run_times(rows, first, last), "right").tolist()
        known = np.full(self.latest.values.size, float(ABSENT))
        start = revised_from = first
        for period, since, end in zip(range(first, last + 1), [0, *ends], ends, strict=False):
            earliest = self.latest.first + int(rows[since:end].min(initial=len(self.latest.values)))
            if earliest < period and period > first:
                yield Vintage(self._panel(known), start, period - 1, revised_from)
                start, revised_from = period, earliest
            # Of several values for one cell, the last.
            cells, places = np.unique(self.cells[since:end][::-1], return_index=True)
            known[cells] = self.values[since:end][::-1][places]
        yield Vintage(self._panel(known), start, last, revised_from)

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
