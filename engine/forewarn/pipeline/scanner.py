"""The pure stages: complete, forecast, screen and scan. Any period, in any order, anywhere."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from forewarn.alerting.extremes import STAND_IN_DAYS, may_be_extreme, with_extremes
from forewarn.alerting.figures import (
    with_gaps_counted,
    with_plain_sums,
    with_streams_named,
    without_stand_ins,
)
from forewarn.alerting.leads import with_leads
from forewarn.alerting.reasons import why_not_scanned
from forewarn.alerting.rules import broken_rules, periods_of, unmatched
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Notice, Run
from forewarn.data.scans import Scan
from forewarn.data.series import Series, is_stream
from forewarn.forecast.base import Forecast
from forewarn.forecast.baselines import Forecaster
from forewarn.forecast.training import Excluded, without
from forewarn.methods.base import Detector
from forewarn.methods.simulated import null_scores
from forewarn.monitor.plan import Plan
from forewarn.nowcast.completeness import Completeness
from forewarn.pipeline.calibration import Calibration
from forewarn.pipeline.completing import (
    map_complete_through,
    with_falls_of,
    with_nowcast,
    without_delays,
)
from forewarn.pipeline.forecasting import forecaster_of
from forewarn.pipeline.scope import Scope, believed_with, on_this_map, totals
from forewarn.quality.feed import FeedCheck, noting_gaps
from forewarn.quality.new_normal import new_normal
from forewarn.quality.notices import silent_locations

_LEARNED_EVERY = {"hour": 72, "day": 1, "week": 1}
_SCALED = ("forecast", "given")  # the others are made from the incomplete counts themselves


class Window(NamedTuple):
    """What the detector is given at one period, and what is amiss with it."""

    counts: Panel
    baselines: Forecast  # of what is due by now
    notices: tuple[Notice, ...] = ()
    after_gap: Panel | None = None  # 1 where a high count follows a gap
    full: Panel | None = None  # the expected counts once all are in, if they are not yet


class Scanner:
    """`excluded` are counts that must not be learned as normal."""

    def __init__(self, plan: Plan, geography: Geography, excluded: Sequence[Excluded] = ()) -> None:
        self.plan, self.geography = plan, geography
        self.forecaster = forecaster_of(plan, excluded)
        self.reference = self.forecaster.reference if plan.baselines == "forecast" else None
        self._scope = Scope(plan, geography.locations)
        settings = on_this_map(plan, geography.locations)
        self.detector: Detector = plan.method.load()(settings, geography, plan.calendar)
        self.calibration = Calibration()
        # Of the counts that it is given, if their latest are still arriving. Its store sets it.
        self.completeness: Completeness | None = None
        self._feed = FeedCheck(geography.locations, plan.calendar)
        monitor = plan.monitor
        self._reports_extremes = monitor.reports_extremes and monitor.direction != "quieter"
        self._longest_rule = max((periods_of(r, plan.calendar) for r in monitor.rules), default=0)

    def scan(self, counts: Panel, baselines: Forecast, period: int, *, heat: bool = False) -> Scan:
        """`counts` and `baselines` reach back to `counts_from` and `baselines_from`."""
        detector = self.detector_at(counts, baselines, period)
        scan = self._scan(detector, counts, baselines, period, heat=heat)
        if late := self.completeness:
            clusters = scan.run.clusters
            if wait := self._wait_for_falls(period):
                earlier = self._scan(detector, counts, baselines, period - wait, heat=False)
                clusters = with_falls_of(clusters, earlier.run.clusters, wait)
            scan = replace(scan, run=replace(scan.run, clusters=without_delays(late, clusters)))
        return self._with_rules(scan, counts, baselines) if self._longest_rule else scan

    def laid_out(self, counts: Panel, baselines: Forecast, span: range) -> tuple[Panel, Forecast]:
        """The same inputs, with their strata in place, or each scan of `span` would gather them."""
        if len(span) > 1 and counts.parts and self.plan.monitor.watches_each:
            first = max(self.counts_from(span[0], span[-1]), counts.first)
            counts = counts.between(min(first, span[-1]), span[-1]).with_strata()
        return counts, baselines

    def complete_at(self, period: int) -> int:
        """The last period that the run at `period` scans."""
        return period - self.plan.monitor.reporting_lag

    def to_learn_from(self, counts: Panel) -> Panel:
        """Or baselines would learn the delay as a fall, and then be scaled by it too."""
        if self.completeness and self.plan.baselines in _SCALED:
            return self.completeness.completed(counts)
        return counts

    def window(self, counts: Panel, baselines: Forecast, period: int) -> Window:
        first, last = self.window_from(period), self.complete_at(period)
        seen, expected = self._cut(counts, baselines, first, last)
        full = None
        if self.completeness and self.plan.baselines in _SCALED:
            full, expected = expected.expected, self.completeness.scaled(expected)
        if not self.plan.screened:
            return Window(self._as_learned(seen, expected), expected, full=full)
        of_totals = expected.mapped(totals)
        earlier = first - self._feed.looks_further
        longer = self._scope.cut(counts, earlier, last, of_totals.expected.streams)
        believed, notices, after_gap = self._feed.screen(longer, of_totals)
        seen = self._as_learned(believed_with(seen, believed), expected)
        return Window(seen, expected, self._scope.own(notices), after_gap, full)

    def detector_at(self, counts: Panel, baselines: Forecast, period: int) -> Detector:
        """With what it has learned from the periods before."""
        if self._relearns_at(period):
            last = self._learned_through(period)
            self.learn(counts, baselines, last - self.detector.learns_from + 1, last)
        return self.detector.knowing(self.calibration.learned)

    def learn(self, counts: Panel, baselines: Forecast, first: int, last: int) -> None:
        seen, expected = self._cut(counts, baselines, first, last)
        seen = self._as_learned(self.to_learn_from(seen), expected)
        learned = self.detector.learn(without(seen, self.forecaster.excluded), expected)
        moved = []
        if self.plan.screened and not self.reference:
            moved = np.flatnonzero(new_normal(totals(seen), expected.mapped(totals))).tolist()
        self.calibration.through, self.calibration.learned = last, learned
        self.calibration.new_normal = tuple(seen.locations[place] for place in moved)

    def simulate(self, counts: Panel, baselines: Forecast, period: int) -> list[float]:
        """The best scores of counts like those at `period`, with no event in them."""
        seen, expected, *_ = self.window(counts, baselines, period)
        return null_scores(self.detector, seen, expected, from_baselines=self._takes_baselines)

    def window_from(self, period: int) -> int:
        """The earliest period that the detector reads in the run at `period`."""
        return self.complete_at(period) - self.detector.looks_back + 1

    def baselines_from(self, first: int, last: int) -> int:
        """The earliest baseline that the scans from `first` to `last` read, as things stand."""
        earliest = self.window_from(first - self._wait_for_falls(first))
        if self._relearns_at(first) or self._relearns_at(last):
            earliest = min(earliest, self._learning_from(first))
        return min(earliest, self._rules_from(first))

    def counts_from(self, first: int, last: int) -> int:
        """The same for counts."""
        return min(self.baselines_from(first, last), self._screened_from(first))

    def rests_on(self, period: int) -> int:
        """The earliest count that can change the scan at `period`, by way of any stage."""
        earliest = self.window_from(period - self._wait_for_falls(period))
        earliest = min(earliest, self._learning_from(period), self._rules_from(period))
        if self.plan.baselines == "forecast":
            earliest = min(earliest, self.forecaster.reads_from(earliest))
        return min(earliest, self._screened_from(period))

    def _scan(
        self, detector: Detector, counts: Panel, baselines: Forecast, period: int, *, heat: bool
    ) -> Scan:
        window = self.window(counts, baselines, period)
        run = detector.detect(window.counts, window.baselines, heat=heat)
        run = with_leads(run, window.counts, window.baselines.expected)
        detected = len(run.clusters)
        # Held to its full baseline, so that a count is never extreme for coming early.
        due = window.full or window.baselines.expected
        if self._reports_extremes:
            first, last = self._stand_ins_from(period), self.complete_at(period)
            reported = self._scope.cut(counts, first, last, window.counts.streams)
            if may_be_extreme(reported, due):
                reported = _without_faults(reported, window)
                run = with_extremes(run, reported, due, each=self.plan.monitor.watches_each)
        if window.after_gap is not None:
            run = noting_gaps(run, window.after_gap)
        run = self._with_figures(run, counts, window)
        if late := self.completeness:
            scaled = detected if window.full else 0  # extreme counts are added last
            told = (with_nowcast(late, c, is_scaled=i < scaled) for i, c in enumerate(run.clusters))
            run = replace(run, clusters=tuple(told))
        return self._described(run, window, period)

    def _wait_for_falls(self, period: int) -> int:
        """How much earlier the run at `period` looks for falls: where the counts are complete."""
        monitor = self.plan.monitor
        if not (self.completeness and self.plan.score) or monitor.direction == "busier":
            return 0
        through = map_complete_through(self.completeness, monitor.streams)
        return max(self.complete_at(period) - through, 0)

    @property
    def _takes_baselines(self) -> bool:
        score = self.plan.score
        return self.plan.baselines != "own" and not (score and score.shares_by)

    def _rules_from(self, period: int) -> int:
        return period - self._longest_rule + 1

    def _screened_from(self, period: int) -> int:
        period -= self._wait_for_falls(period)
        screened = self.window_from(period) - self._feed.looks_further * self.plan.screened
        return min(screened, self._stand_ins_from(period))

    def _stand_ins_from(self, period: int) -> int:
        days = STAND_IN_DAYS * self._reports_extremes
        return self.complete_at(period) - days * self.plan.calendar.periods_in(1)

    def _learning_from(self, period: int) -> int:
        if self.reference or not self.detector.learns_from:
            return self.window_from(period)
        start = self._learned_through(period) - self.detector.learns_from + 1
        return min(start, self.window_from(period))

    def _relearns_at(self, period: int) -> bool:
        learns = self.detector.learns_from > 0 and not self.reference
        return learns and self.calibration.through != self._learned_through(period)

    def _learned_through(self, period: int) -> int:
        scanned = self.complete_at(period)
        return scanned - scanned % _LEARNED_EVERY[self.plan.calendar.cadence] - 1

    def _cut(
        self, counts: Panel, baselines: Forecast, first: int, last: int
    ) -> tuple[Panel, Forecast]:
        cut = partial(self._scope.cut, first=first, last=last, series=self._scope.series(counts))
        return cut(counts), baselines.mapped(cut)

    def _with_rules(self, scan: Scan, counts: Panel, baselines: Forecast) -> Scan:
        """They wait for no `reporting_lag`: a late report can only add to their cases."""
        run, rules, locations = scan.run, self.plan.monitor.rules, self.geography.locations
        counts = counts.between(self._rules_from(run.period), run.period)
        broken = broken_rules(rules, counts, baselines.expected, locations, self._scope.watched)
        details = {**run.details, "unmatched_rules": list(unmatched(rules, counts))}
        return replace(scan, run=replace(run, clusters=(*run.clusters, *broken), details=details))

    def _with_figures(self, run: Run, counts: Panel, window: Window) -> Run:
        watched, every = (tuple(filter(is_stream, p.streams)) for p in (window.counts, counts))
        if len(watched) == 1 < len(every):
            run = with_streams_named(run, watched)
        if not run.clusters or self.plan.baselines in ("own", "given"):
            return run
        if self.plan.baselines == "none":
            return with_gaps_counted(run, window.counts)
        first = min(cluster.start for cluster in run.clusters)
        seen, due = (
            p.between(first, window.counts.last) for p in (window.counts, window.baselines.expected)
        )
        reported = counts.between(first, seen.last).of_streams(seen.streams)
        uncompared = ~np.isnan(reported.values) & np.isnan(seen.values + due.values)
        if (np.isnan(reported.values) & (seen.values > 0)).any():
            compared = np.where(uncompared, np.nan, reported.values)
            run = without_stand_ins(run, replace(reported, values=compared))
        return with_plain_sums(run, reported, uncompared)

    def _as_learned(self, counts: Panel, baselines: Forecast) -> Panel:
        if isinstance(self.forecaster, Forecaster) and self.plan.baselines == "forecast":
            return self.forecaster.as_learned(counts, baselines)
        return counts

    def _described(self, run: Run, window: Window, period: int) -> Scan:
        counts, baselines, notices, *_ = window
        if self.plan.baselines == "forecast":
            run = self.detector.annotated(run, counts, baselines)
            reasons = baselines.left_out.get(counts.last, {})
            left_out = [{"location": id_, "reason": reason} for id_, reason in reasons.items()]
            run = replace(run, details={**run.details, "left_out": left_out})
        if settled := self.calibration.new_normal:
            notices += (Notice("new_normal", settled, counts.last, counts.last),)
        if lag := period - counts.last:
            run = replace(run, clusters=tuple(replace(c, lag=lag) for c in run.clusters))
        run, silent = (
            replace(run, period=period, notices=notices),
            silent_locations(counts, notices),
        )
        if run.scanned or run.notes:
            return Scan(run, silent)
        if reason := why_not_scanned(
            run, counts, self.geography.locations, self.forecaster.reference
        ):
            return Scan(replace(run, notes=(reason,)), silent)
        return Scan(run, silent, lead_in=self.forecaster.lead_in)


def _without_faults(reported: Panel, window: Window) -> Panel:
    """A count that only repeats an earlier one is not extreme. A possible backlog still is."""
    is_fault = np.isnan(window.counts.values[-1]) & (reported.values[-1] > 0)
    if window.after_gap is not None:
        streams = [Series.of(key).stream for key in reported.streams]
        is_fault &= window.after_gap.of_streams(streams).values[-1] == 0
    if not is_fault.any():
        return reported
    values = reported.values.copy()
    values[-1, is_fault] = np.nan
    return replace(reported, values=values)
