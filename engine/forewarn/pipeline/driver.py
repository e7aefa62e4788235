"""The one path from counts to alerts. `scan`, `replay`, `evaluate` and the service all take it."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar
from uuid import UUID

from forewarn.alerting.peaks import Marks, marks_of
from forewarn.alerting.rater import Rater
from forewarn.alerting.tracking import Alert, Event, Tracker
from forewarn.data.panel import places_of
from forewarn.data.results import Run
from forewarn.data.scans import Scan
from forewarn.pipeline.completing import complete_through
from forewarn.pipeline.store import Store

CHUNK_SECONDS = 1.0
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Step:
    """One period, through every stage."""

    scan: Scan
    is_new: bool  # False if the store had the scan
    marks: Marks  # the scan's, on which later periods are rated
    run: Run  # the scan's, rated
    alerts: tuple[Alert, ...]  # as they stood then: those open, and those that it resolved
    events: Mapping[UUID, Event] = field(default_factory=dict)

    @property
    def open(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.resolved is None]


class Driver:
    """It can stop after any step. To go on, another needs only the marks and the tracker."""

    def __init__(
        self, store: Store, rater: Rater | None = None, tracker: Tracker | None = None
    ) -> None:
        plan = store.scanner.plan
        self.store = store
        self.rater = rater or Rater(plan.monitor, plan.calendar, store)
        self.tracker = tracker or Tracker(plan.monitor, plan.calendar)

    def steps(
        self,
        periods: range,
        *,
        rated_from: int | None = None,
        tracked: range = range(0),
        heat_from: int | None = None,
    ) -> Iterator[Step]:
        """Each period sees only its past. Those before `rated_from` give a score, and no step."""
        history, start = self.rater.history, periods.start
        history.record(self.store.marks(self.rater.history_from(start), start - 1))
        for scan, is_new in self.scans(periods, heat_from):
            history.record({scan.run.period: (marks := marks_of(scan.run))})
            if rated_from is not None and scan.run.period < rated_from:
                continue
            run, followed = self.rater.rated(scan), list(self.tracker.open)
            events = self._track(run, scan) if run.period in tracked else []
            alerts = tuple(a.snapshot() for a in dict.fromkeys([*followed, *self.tracker.open]))
            by_id = {alert.id: event for event, alert in events}
            yield Step(scan, is_new, marks, run, alerts, by_id)

    def chunks(self, steps: Iterable[_Item]) -> Iterator[list[_Item]]:
        """For a caller that commits as it goes. While it has one, the tracker is at its end."""
        chunk, due = [], time.monotonic() + CHUNK_SECONDS
        for step in steps:
            chunk.append(step)
            if len(chunk) >= self.store.periods_at_once or time.monotonic() >= due:
                yield chunk
                chunk, due = [], time.monotonic() + CHUNK_SECONDS
        if chunk:
            yield chunk

    def scans(self, periods: range, heat_from: int | None = None) -> Iterator[tuple[Scan, bool]]:
        """Each period's scan, and whether it had to be made."""
        store = self.store
        for start in range(0, len(periods), store.periods_at_once):
            span = periods[start : start + store.periods_at_once]
            stored, inputs = store.scans(span), None
            for period in span:
                if period in stored:
                    yield stored[period], False
                    continue
                inputs = inputs or store.scanner.laid_out(*store.inputs(period, span[-1]), span)
                heat = heat_from is not None and period >= heat_from
                yield store.scanner.scan(*inputs, period, heat=heat), True

    def _track(self, run: Run, scan: Scan) -> list[tuple[Event, Alert]]:
        def reported(ids: Iterable[str]) -> bool:
            place = places_of(self.store.scanner.geography.locations.ids)
            places = [place[id_] for id_ in ids if id_ in place]
            return not places or bool(scan.silent[places].mean() <= 0.5)

        late = self.store.scanner.completeness
        return self.tracker.follow(run, reported, partial(complete_through, late))
