"""Rates and tracks the parts' runs, as a live monitor with a given budget would have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from forewarn.alerting.scopes import standing
from forewarn.alerting.tracking import Alert
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, Json, Run
from forewarn.errors import InputError
from forewarn.evaluate.outbreaks import Outbreak
from forewarn.evaluate.parts import judged_periods, touches, unpacked
from forewarn.monitor import Monitor
from forewarn.pipeline.in_memory import pipeline_for
from forewarn.pipeline.pipeline import Pipeline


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


class Trial:
    def __init__(
        self, counts: Panel, geography: Geography, monitor: Monitor, results: Sequence[Json]
    ) -> None:
        self._counts = counts.at_locations(geography.locations.ids)
        part, lag = results[0]["part"], monitor.reporting_lag
        self._pipeline = pipeline_for(monitor, geography, counts, counts.last)
        self.judged = judged_periods(self._pipeline, counts, part)
        runs = (unpacked(run, lag) for result in results for run in result["runs"])
        self._runs = {run.period: run for run in runs}
        if lacking := [period for period in self.judged if period not in self._runs]:
            raise InputError(
                f"The part that covers {counts.calendar.label(lacking[0])} is missing."
            )
        injected = sorted((o for r in results for o in r["outbreaks"]), key=lambda o: o["number"])
        self._outbreaks = [
            (_outbreak(fields), [unpacked(run, lag) for run in fields["runs"]])
            for fields in injected
        ]
        if self._pipeline.reference:
            self._pipeline.calibrate_on_reference(self._counts)

    def at(self, budget: float) -> Outcome:
        monitor = self._pipeline.monitor.model_copy(update={"alert_every_days": budget})
        pipeline = Pipeline(monitor, self._pipeline.geography, self._counts.calendar)
        pipeline.resume(self._pipeline.calibration, None)
        pipeline.history.record({p: self._runs[p].score for p in sorted(self._runs)})
        # A rarer budget is judged over the same span, though its history starts out short.
        pipeline.history.needed = min(pipeline.history.needed, self._pipeline.history.needed)
        alerts: list[Alert] = []
        under_alert = 0
        for period in self.judged:
            if self._is_run(period):
                run = _rare_part(pipeline, self._runs[period], pipeline.tracker.holds_at)
                if run.clusters or pipeline.tracker.open:
                    events = pipeline.track(run, self._counts)
                    alerts += [alert for event, alert in events if event == "opened"]
            under_alert += bool(pipeline.tracker.open)
        detections = tuple(self._detection(pipeline, *injected) for injected in self._outbreaks)
        days = len(self.judged) * self._counts.calendar.days_per_period
        return Outcome(tuple(alerts), days, under_alert / len(self.judged), detections)

    def _is_run(self, period: int) -> bool:
        return (period - self.judged[0]) % self._pipeline.monitor.run_every == 0

    def _detection(self, pipeline: Pipeline, outbreak: Outbreak, runs: list[Run]) -> Detection:
        """A cluster that would have alerted without the outbreak earns no credit."""

        def alerting(run: Run) -> list[Cluster]:
            rare = _rare_part(pipeline, run, pipeline.monitor.alert_every_days)
            return [cluster for cluster in rare.clusters if touches(cluster, outbreak)]

        for run in runs:
            if self._is_run(run.period) and run.period in self._runs:
                anyway = {cluster.map_wide for cluster in alerting(self._runs[run.period])}
                if caused := [c for c in alerting(run) if c.map_wide not in anyway]:
                    return Detection(outbreak, run.period - outbreak.start + 1, caused[0].locations)
        return Detection(outbreak, runs[-1].period - outbreak.start + 2, ())


def _outbreak(fields: Json) -> Outbreak:
    known = {name: value for name, value in fields.items() if name != "runs"}
    return replace(Outbreak(**known), locations=tuple(fields["locations"]))


def _rare_part(pipeline: Pipeline, run: Run, days: float) -> Run:
    """The run, rated, with only the clusters that are at least as rare as once in `days`."""
    rating = pipeline.rating(run.period)
    rated = map(rating.rated, run.clusters) if rating else run.clusters
    rare = takewhile(lambda cluster: (cluster.recurrence_days or 0) >= days, rated)
    return replace(run, clusters=standing(tuple(rare), pipeline.monitor.alert_every_days))
