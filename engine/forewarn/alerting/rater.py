"""The rate stage: how rare each cluster of a scan is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from forewarn.alerting.rating import ProvisionalRating, Rating, ScoreHistory
from forewarn.alerting.reasons import why_no_baseline, why_provisional
from forewarn.arrays import Floats
from forewarn.data.periods import Calendar
from forewarn.data.results import Run
from forewarn.data.scans import Scan
from forewarn.monitor import Monitor

NULL_BATCHES = 4


class StandIns(Protocol):
    """What stands in for a history of scores. Each is asked for only when it is needed."""

    def reference_marks(self) -> Mapping[int, Floats] | None:
        """Those of each run of the monitor's reference period, if it has one."""

    def null_scores(self, periods: Sequence[int]) -> list[float]:
        """Simulated at these periods; or in the reference period, if there is one."""


class Rater:
    """A rating rests only on the scores recorded before it, however they came to be there."""

    def __init__(self, monitor: Monitor, calendar: Calendar, stand_ins: StandIns) -> None:
        self.history = ScoreHistory(monitor, calendar)
        self._monitor, self._calendar, self._stand_ins = monitor, calendar, stand_ins
        self._by_history = monitor.significance == "history"

    def history_from(self, period: int) -> int:
        """The earliest period whose score bears on the rating at `period`."""
        return period - self.history.memory if self._by_history else period

    def rated(self, scan: Scan) -> Run:
        run, calendar, budget = scan.run, self._calendar, self._monitor.alert_every_days
        if scan.lead_in is not None:
            needed = self.history.needed + self._monitor.max_window if self._by_history else None
            return replace(run, notes=(why_no_baseline(calendar, scan.lead_in, needed),))
        if run.scanned and self._by_history:
            self.history.fix(self._stand_ins.reference_marks())
            if run.clusters and (rating := self.rating(run.period)):
                run = replace(
                    run, clusters=tuple(c if c.rule else rating.rated(c) for c in run.clusters)
                )
            if shortfall := self.history.shortfall(run.period):
                fixed = self._stand_ins.reference_marks() is not None
                note = why_provisional(calendar, budget, shortfall, reference=fixed)
                run = replace(run, notes=(*run.notes, note))
        return run

    def rating(self, period: int) -> Rating | ProvisionalRating | None:
        if not self._by_history:
            return None
        self.history.fix(self._stand_ins.reference_marks())
        if not self.history.shortfall(period):
            return self.history.rating(period)
        # At the 1st, 2nd, 4th, 8th... scored period, so that simulating grows ever rarer.
        scored = self.history.scored(period)
        doubling = [scored[2**power - 1] for power in range(len(scored).bit_length())]
        return self.history.rating(period, self._stand_ins.null_scores(doubling[-NULL_BATCHES:]))
