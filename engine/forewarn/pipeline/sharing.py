"""The driver for someone who is waiting: scans on several threads, and says how far it is."""

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial

from forewarn.data.panel import Panel
from forewarn.data.scans import Scan
from forewarn.forecast.base import Forecast
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.store import Store
from forewarn.scan.threads import Team, default_threads

Progress = Callable[[float], None]  # is told a share that rises from 0 to 1

# In smaller runs Python does most of the work, and threads would only wait for one another.
FEWEST_CELLS_TO_SHARE = 2000
_PIECE = {"hour": 72, "day": 8, "week": 8}


def threads_for(store: Store) -> int:
    """Scores other than the default one share out each scan by themselves."""
    is_worthwhile = store.scanner.plan.screened and store.cells >= FEWEST_CELLS_TO_SHARE
    return default_threads() if is_worthwhile else 1


class SharingDriver(Driver):
    """For a store that keeps no scans. It will be asked for the periods up to `last`."""

    def __init__(self, store: Store, last: int, progress: Progress | None = None) -> None:
        super().__init__(store)
        self._last, self._progress = last, progress
        self._first: int | None = None
        self._done = 0.0

    def scans(self, periods: range, heat_from: int | None = None) -> Iterator[tuple[Scan, bool]]:
        self._first = periods.start if self._first is None else self._first
        threads = threads_for(self.store)
        is_shared = threads > 1 and len(periods) > 1
        scans = partial(self._shared, threads) if is_shared else super().scans
        for scan, is_new in scans(periods, heat_from):
            if self._progress:
                share = (scan.run.period - self._first + 1) / (self._last - self._first + 1)
                self._done = max(self._done, share)  # a late report sends the driver back
                self._progress(self._done)
            yield scan, is_new

    def _shared(
        self, threads: int, periods: range, heat_from: int | None
    ) -> Iterator[tuple[Scan, bool]]:
        store, piece = self.store, _PIECE[self.store.scanner.plan.calendar.cadence]
        at_once = max(store.periods_at_once, threads * piece)
        for start in range(0, len(periods), at_once):
            span = periods[start : start + at_once]
            inputs = store.scanner.laid_out(*store.inputs(span[0], span[-1]), span)
            with Team(threads) as team:
                pieces = (span[at : at + piece] for at in range(0, len(span), piece))
                results = [team.start(self._piece(inputs, own, heat_from)) for own in pieces]
                for result in results:
                    yield from ((scan, True) for scan in result())

    def _piece(
        self, inputs: tuple[Panel, Forecast], periods: range, heat_from: int | None
    ) -> Callable[[], list[Scan]]:
        scanner = copy(self.store.scanner)
        scanner.calibration = copy(scanner.calibration)  # all that a scan changes
        heated = range(0) if heat_from is None else range(heat_from, periods.stop)
        return lambda: [scanner.scan(*inputs, at, heat=at in heated) for at in periods]
