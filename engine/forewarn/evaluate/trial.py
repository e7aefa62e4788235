"""Rates and tracks the parts' runs, as a live monitor with a given budget would have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from uuid import UUID

from forewarn.alerting.peaks import Marks, marks_of
from forewarn.alerting.rater import Rater
from forewarn.alerting.rating import ScoreHistory
from forewarn.alerting.tracking import Alert, Tracker, is_as_rare_as
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Json, Run
from forewarn.data.scans import Scan
from forewarn.errors import InputError
from forewarn.evaluate.outbreaks import Outbreak
from forewarn.evaluate.parts import judged_periods, touches, unpacked
from forewarn.monitor import Monitor
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.in_memory import MemoryStore
from forewarn.quality.notices import silent_locations


@dataclass(frozen=True)
class Detection:
    outbreak: Outbreak
    periods: int  # of the outbreak, up to its detection; for a miss, one more than it lasted
    found: tuple[str, ...]  # the locations of the cluster that detected it; none for a miss


@dataclass(frozen=True)
class Outcome:
    alerts: tuple[Alert, ...]
    days: float
    share_under_alert: float
    detections: tuple[Detection, ...]

    @property
    def alerts_per_30_days(self) -> float:
        return 30 * len(self.alerts) / self.days


class _Parts(MemoryStore):
    """Holds the scans that the parts made, so that the driver makes none."""

    def __init__(
        self, counts: Panel, geography: Geography, monitor: Monitor, results: Sequence[Json]
    ) -> None:
        super().__init__(counts, geography, monitor, counts.last)
        counts, lag = (
            self.panel.of_streams(monitor.streams or counts.streams),
            monitor.reporting_lag,
        )
        runs = (unpacked(run, lag) for result in results for run in result["runs"])
        self.made: dict[int, Scan] = {}
        for run in sorted(runs, key=lambda run: run.period):
            scanned = counts.between(run.period - lag, run.period - lag)
            self.made[run.period] = Scan(run, silent_locations(scanned, run.notices))

    def marks(self, first: int, last: int) -> Mapping[int, Marks]:
        return {p: marks_of(scan.run) for p, scan in self.made.items() if first <= p <= last}

    def scans(self, periods: range) -> Mapping[int, Scan]:
        return self.made

    def null_scores(self, periods: Sequence[int]) -> list[float]:
        """Only a reference period is too short by design. Else the test waits for history."""
        return super().null_scores(periods) if self.scanner.reference else []


class Trial:
    def __init__(
        self, counts: Panel, geography: Geography, monitor: Monitor, results: Sequence[Json]
    ) -> None:
        self._monitor, self._calendar = monitor, counts.calendar
        self._parts = _Parts(counts, geography, monitor, results)
        self.judged = judged_periods(self._parts.scanner, counts, results[0]["part"])
        if lacking := [period for period in self.judged if period not in self._parts.made]:
            raise InputError(
                f"The part that covers {counts.calendar.label(lacking[0])} is missing."
            )
        injected = sorted((o for r in results for o in r["outbreaks"]), key=lambda o: o["number"])
        self._outbreaks = [
            (_outbreak(fields), [unpacked(run, monitor.reporting_lag) for run in fields["runs"]])
            for fields in injected
        ]

    def at(self, budget: float) -> Outcome:
        monitor, judged = self._monitor.model_copy(update={"alert_every_days": budget}), self.judged
        tracker = Tracker(monitor, self._calendar)
        rater = Rater(monitor, self._calendar, self._parts)
        # A rarer budget is judged over the same span, though its history starts out short.
        needed = ScoreHistory(self._monitor, self._calendar).needed
        rater.history.needed = min(rater.history.needed, needed)
        alerts: dict[UUID, Alert] = {}
        under_alert, driver = 0, Driver(self._parts, rater, tracker)
        bars = {judged.start: tracker.bar}  # what each period's first new alert had to reach
        for step in driver.steps(judged, tracked=judged[:: monitor.run_every]):
            alerts |= {alert.id: alert for alert in step.alerts}
            under_alert += bool(step.open)
            bars[step.run.period + 1] = tracker.bar
        detections = tuple(self._detection(rater, bars, *each) for each in self._outbreaks)
        days = len(judged) * self._calendar.days_per_period
        return Outcome(tuple(alerts.values()), days, under_alert / len(judged), detections)

    def _detection(
        self, rater: Rater, bars: Mapping[int, float], outbreak: Outbreak, runs: list[Run]
    ) -> Detection:
        """A cluster that would have alerted without the outbreak earns no credit."""

        def alerting(run: Run) -> list[Cluster]:
            rating, touching = (
                rater.rating(run.period),
                (cluster for cluster in run.clusters if touches(cluster, outbreak)),
            )
            rated = map(rating.rated, touching) if rating else touching
            return [cluster for cluster in rated if is_as_rare_as(cluster, bars[run.period])]

        for run in runs:
            if run.period in self.judged[:: self._monitor.run_every]:
                anyway = {c.map_wide for c in alerting(self._parts.made[run.period].run)}
                if caused := [c for c in alerting(run) if c.map_wide not in anyway]:
                    return Detection(outbreak, run.period - outbreak.start + 1, caused[0].locations)
        return Detection(outbreak, runs[-1].period - outbreak.start + 2, ())


def _outbreak(fields: Json) -> Outbreak:
    known = {name: value for name, value in fields.items() if name != "runs"}
    return replace(Outbreak(**known), locations=tuple(fields["locations"]))
