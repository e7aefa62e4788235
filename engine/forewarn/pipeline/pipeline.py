"""The one path from counts to alerts. Live runs, `scan` and `replay` all take it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from forewarn.alerting.rating import ProvisionalRating, Rating, ScoreHistory
from forewarn.alerting.reasons import why_not_scanned, why_provisional
from forewarn.alerting.scopes import apart
from forewarn.alerting.tracking import Alert, Event, Tracker
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Notice, Run
from forewarn.forecast.base import Forecast
from forewarn.forecast.baselines import Forecaster
from forewarn.forecast.training import Excluded, without
from forewarn.methods.base import Detector
from forewarn.methods.region_scan import is_overdispersed
from forewarn.methods.simulated import null_scores
from forewarn.monitor import Monitor, registry
from forewarn.monitor.core import REGION_SCANS
from forewarn.pipeline.calibration import Calibration
from forewarn.quality.feed import FeedCheck
from forewarn.quality.new_normal import new_normal
from forewarn.scan.scores.bounds import Bounds
from forewarn.scan.scores.overdispersed.score import Overdispersed

_NULL_BATCHES = 4
_LEARNED_EVERY = {"hour": 72, "day": 1, "week": 1}


class Pipeline:
    """Forecast, screen, scan, rate, track. It remembers the past, so run periods in order."""

    def __init__(
        self,
        monitor: Monitor,
        geography: Geography,
        calendar: Calendar,
        excluded: Sequence[Excluded] = (),
    ) -> None:
        self.monitor, self.geography, self.calendar = monitor, geography, calendar
        build = registry.find("method", monitor.method)
        self.detector: Detector = build(monitor, geography, calendar)
        own_forecaster = getattr(self.detector, "forecaster", None)
        self.forecaster: Forecaster = own_forecaster or Forecaster(monitor, calendar, excluded)
        self.has_own_baselines = own_forecaster is not None
        self.reference = self.forecaster.reference if self.detector.uses_baselines else None
        self.history = ScoreHistory(monitor, calendar)
        self.tracker = Tracker(monitor, calendar)
        self.calibration = Calibration()
        learns = monitor.score == "overdispersed" and monitor.method in REGION_SCANS
        self._learner = Overdispersed(monitor) if learns else None
        self._feed = FeedCheck(geography.locations, calendar)

    @cached_property
    def _place(self) -> dict[str, int]:
        return {id_: index for index, id_ in enumerate(self.geography.locations.ids)}

    def history_from(self, period: int) -> int:
        """The earliest period whose score bears on the rating at `period`."""
        return period - self.history.memory if self.monitor.significance == "history" else period

    def window_from(self, period: int) -> int:
        """The earliest period that the detector reads in the run at `period`."""
        return period - self.monitor.reporting_lag - self.detector.looks_back + 1

    def baselines_from(self, first: int, last: int) -> int:
        """The earliest baseline that the runs from `first` to `last` read, as things stand."""
        earliest = self.window_from(first)
        if self._learner and not self.reference:
            for through in map(self._learned_through, (first, last)):
                if through != self.calibration.through:
                    start = self._learned_through(first) - self._learner.learns_from + 1
                    earliest = min(earliest, start)
        return earliest

    def counts_from(self, first: int, last: int) -> int:
        """The same for counts. A reference period's are given to `calibrate_on_reference`."""
        further = self._feed.looks_further if self._learner else 0
        return min(self.baselines_from(first, last), self.window_from(first) - further)

    def baselines(self, counts: Panel, first: int, last: int) -> Forecast:
        if self.detector.uses_baselines:
            return self.forecaster.issue(counts, first, last)
        return Forecast.unknown(counts, range(first, last + 1))

    def runs(
        self, counts: Panel, baselines: Forecast, periods: range, heat_from: int | None = None
    ) -> Iterator[Run]:
        """Scan and rate each period, which sees only its past."""
        if not self.reference:
            earlier = self.calibration.null_scores.items()
            self.calibration.null_scores = {p: s for p, s in earlier if p < periods.start}
        for period in periods:
            heat = heat_from is not None and period >= heat_from
            run, seen, expected = self.scan(counts, baselines, period, heat=heat)
            self.history.record({period: run.score})
            if not run.scanned:
                yield self._explained(run, seen)
                continue
            if self._null_is_due(period):
                self._simulate(period, seen, expected)
            yield apart(self._rated(run), seen, expected, self.monitor.alert_every_days)

    def scan(
        self, counts: Panel, baselines: Forecast, period: int, *, heat: bool = False
    ) -> tuple[Run, Panel, Forecast]:
        """One run, not yet rated; and the counts and baselines that the detector was given."""
        seen, expected, notices = self.inputs(counts, baselines, period)
        run = self.detector.detect(seen, expected, heat=heat)
        if self.detector.uses_baselines and not baselines.given:
            run = self._with_forecast_details(run, seen, expected)
        if lag := self.monitor.reporting_lag:
            run = replace(run, clusters=tuple(replace(c, lag=lag) for c in run.clusters))
        return replace(run, period=period, notices=notices), seen, expected

    def inputs(
        self, counts: Panel, baselines: Forecast, period: int
    ) -> tuple[Panel, Forecast, tuple[Notice, ...]]:
        """What the detector is given in the run at `period`, and what is amiss with it."""
        first, last = self.window_from(period), period - self.monitor.reporting_lag
        if self.needs_reference(period) and not baselines.given:
            self.calibrate_on_reference(counts)
        seen, expected = self._cut(counts, baselines, first, last)
        if self._learner is None or not is_overdispersed(self.monitor, baselines):
            return seen, expected, ()
        if not self.reference and self.calibration.through != self._learned_through(period):
            self._learn(self._learner, counts, baselines, self._learned_through(period))
        expected = replace(expected, learned=self.calibration.learned)
        if baselines.given:
            return seen, expected, ()
        longer = counts.between(first - self._feed.looks_further, last).of_streams(seen.streams)
        seen, notices = self._feed.screen(longer, expected)
        if settled := self.calibration.new_normal:
            notices += (Notice("new_normal", settled, last, last),)
        return seen, expected, notices

    def rating(self, period: int) -> Rating | ProvisionalRating | None:
        if self.monitor.significance != "history":
            return None
        batches = sorted(self.calibration.null_scores.items())[-_NULL_BATCHES:]
        return self.history.rating(period, [score for _, batch in batches for score in batch])

    def _rated(self, run: Run) -> Run:
        if self.monitor.significance != "history":
            return run
        if rating := self.rating(run.period):
            run = replace(run, clusters=tuple(map(rating.rated, run.clusters)))
        if shortfall := self.history.shortfall(run.period):
            budget, fixed = self.monitor.alert_every_days, self.reference is not None
            note = why_provisional(self.calendar, budget, shortfall, reference=fixed)
            return replace(run, notes=(*run.notes, note))
        return run

    def track(self, run: Run, counts: Panel) -> list[tuple[Event, Alert]]:
        now = counts.between(*[run.period - self.monitor.reporting_lag] * 2)
        silent = np.isnan(now.of_streams(self.monitor.streams or now.streams).values[0]).all(axis=0)
        for notice in run.notices:
            silent[[self._place[id_] for id_ in notice.locations]] |= notice.kind != "new_normal"

        def reported(ids: Iterable[str]) -> bool:
            places = [self._place[id_] for id_ in ids if id_ in self._place]
            return not places or bool(silent[places].mean() <= 0.5)

        return self.tracker.follow(run, reported)

    def resume(self, calibration: Calibration, revised_from: int | None) -> None:
        """Take up an earlier calibration, but for what rests on counts that have changed."""
        through = calibration.through
        if revised_from is not None and through is not None and through >= revised_from:
            calibration = Calibration(null_scores={} if self.reference else calibration.null_scores)
        self.calibration = calibration
        self.history.fix(calibration.reference_scores)

    def needs_reference(self, period: int) -> bool:
        """Whether the run at `period` rests on a reference that has not been learned yet."""
        if self.reference is None or self.calibration.through is not None:
            return False
        return period - self.monitor.reporting_lag >= self.reference.stop

    def calibrate_on_reference(self, counts: Panel) -> None:
        """Learn, once and for all, what errors and what scores were usual in the reference."""
        assert self.reference is not None
        first, last = self.reference[0], self.reference[-1]
        counts = without(counts.between(first, last), self.forecaster.excluded)
        baselines = self.forecaster.hindcast(counts)
        self.calibration = Calibration(last)
        if self._learner:
            self.calibration.learned = self._learner.learn(
                *self._cut(counts, baselines, first, last)
            )
        if self.monitor.significance != "history":
            return
        periods = range(first + self.monitor.reporting_lag, last + self.monitor.reporting_lag + 1)
        scores = [self.scan(counts, baselines, period)[0].score for period in periods]
        self.calibration.reference_scores = np.array(scores, dtype=float)
        self.history.fix(self.calibration.reference_scores)
        if self.history.shortfall(last):
            for period in periods[len(periods) // 2 :: max(len(periods) // 7, 1)]:
                self._simulate(period, *self.inputs(counts, baselines, period)[:2])

    def _learned_through(self, period: int) -> int:
        if self.reference:
            return self.reference[-1]
        scanned = period - self.monitor.reporting_lag
        return scanned - scanned % _LEARNED_EVERY[self.calendar.cadence] - 1

    def _learn(self, learner: Overdispersed, counts: Panel, baselines: Forecast, last: int) -> None:
        seen, expected = self._cut(counts, baselines, last - learner.learns_from + 1, last)
        self.calibration.through = last
        self.calibration.learned = learner.learn(without(seen, self.forecaster.excluded), expected)
        moved = () if baselines.given else np.flatnonzero(new_normal(seen, expected)).tolist()
        self.calibration.new_normal = tuple(seen.locations[place] for place in moved)

    def _cut(
        self, counts: Panel, baselines: Forecast, first: int, last: int
    ) -> tuple[Panel, Forecast]:
        streams = self.monitor.streams or counts.streams
        expected = baselines.mapped(lambda panel: panel.between(first, last).of_streams(streams))
        return counts.between(first, last).of_streams(streams), expected

    def _null_is_due(self, period: int) -> bool:
        """At the 1st, 2nd, 4th, 8th... scored period, for as long as history is too short."""
        if self.monitor.significance != "history" or self.reference:
            return False
        return bool(self.history.shortfall(period)) and self.history.scored(period).bit_count() == 1

    def _simulate(self, period: int, counts: Panel, baselines: Forecast) -> None:
        scores = null_scores(self.detector, counts, baselines, self.monitor.seed)
        self.calibration.null_scores[period] = scores

    def _with_forecast_details(self, run: Run, counts: Panel, baselines: Forecast) -> Run:
        """Add the locations left out, and each cluster's cautious and generous scores."""
        reasons = baselines.left_out.get(counts.last, {})
        left_out = [{"location": id_, "reason": reason} for id_, reason in reasons.items()]
        monitor, clusters = self.monitor, run.clusters
        if clusters and monitor.score == "expectation" and monitor.method in REGION_SCANS:
            bounds = Bounds(counts, baselines, self._place, relative=monitor.change == "relative")
            clusters = tuple(replace(c, details={**c.details, **bounds.of(c)}) for c in clusters)
        return replace(run, clusters=clusters, details={**run.details, "left_out": left_out})

    def _explained(self, run: Run, counts: Panel) -> Run:
        rated = self.monitor.significance == "history"
        needed = self.history.needed + self.monitor.max_window if rated else None
        return replace(
            run, notes=run.notes or (why_not_scanned(run, counts, self.forecaster, needed),)
        )
