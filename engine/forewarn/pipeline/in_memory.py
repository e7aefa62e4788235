"""The driver on counts held in memory: what the commands and notebooks run."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from uuid import UUID

import numpy as np

from forewarn.alerting.replay import Replay
from forewarn.alerting.rules import unmatched
from forewarn.alerting.tracking import Alert
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Run
from forewarn.data.revisions import Revisions, Vintage
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.monitor import Monitor
from forewarn.monitor.plan import plan_of
from forewarn.nowcast.completeness import completeness_of, may_be_late
from forewarn.pipeline.forecasting import check_forecastable, forecaster_of
from forewarn.pipeline.revising import revised
from forewarn.pipeline.scanner import Scanner
from forewarn.pipeline.sharing import Progress, SharingDriver, threads_for
from forewarn.pipeline.store import Store
from forewarn.quality.notices import Spells
from forewarn.scan.threads import Team

_CELLS_HELD = 2_000_000  # of baselines, each with its band
# About a second's forecasting, after which progress is shown and Ctrl-C is heeded.
_CELLS_ISSUED, _FEWEST_ISSUED = {"hour": 600_000, "day": 150_000, "week": 150_000}, 16


class MemoryStore(Store):
    """For runs up to `last`. `given` baselines take the place of a forecast."""

    def __init__(
        self,
        counts: Panel,
        geography: Geography,
        monitor: Monitor,
        last: int,
        given: Panel | None = None,
        revisions: Revisions | None = None,
    ) -> None:
        plan = plan_of(monitor, counts.calendar, baselines_given=given is not None)
        super().__init__(Scanner(plan, geography), len(counts.streams))
        series = (
            len(counts.between(counts.last, counts.last).with_strata().streams)
            if plan.monitor.watches_each
            else 0
        )
        cells = max(self.cells, series * len(counts.locations))
        self._held = _CELLS_HELD // cells
        self._ahead = max(_CELLS_ISSUED[plan.calendar.cadence] // cells, _FEWEST_ISSUED)
        self.periods_at_once = min(self.periods_at_once, self._ahead)
        self._issued: Forecast | None = None
        self.hold(counts, last, revisions)
        self._given = None
        if given is not None:
            _check_cover(given, counts, last)
            self._given = Forecast.as_given(given.at_locations(geography.locations.ids))

    def hold(
        self,
        counts: Panel,
        last: int,
        revisions: Revisions | None = None,
        revised_from: int | None = None,
    ) -> None:
        """Take these counts, which `revisions` led to, in place of any earlier ones.

        Baselines that rest only on counts before `revised_from` are kept.
        """
        ids = self.scanner.geography.locations.ids
        if counts.locations != ids and (strays := sorted(set(counts.locations) - set(ids))):
            raise InputError(f'Location "{strays[0]}" has counts but is not among the locations.')
        self.panel, self._last = counts.at_locations(ids), last
        self._issued = None if revised_from is None else self._unaffected(revised_from)
        monitor, self.scanner.completeness = self.scanner.plan.monitor, None
        if revisions and monitor.nowcast == "auto":
            found = completeness_of(revisions, monitor.country)
            self.scanner.completeness = None if isinstance(found, str) else found

    def counts(self, first: int, last: int) -> Panel:
        return self.panel

    def baselines(self, first: int, last: int) -> Forecast:
        """Issued well ahead, which spares a model being fitted twice where spans meet."""
        if self._given:
            return self._given
        issued = self._issued.expected.last if self._issued else first
        through = max(last, min(issued + self._ahead, self._last))
        if self._issued is None:
            self._issued = self._issue(first, through)
        held = self._issued.expected.periods
        if first < held.start:
            return self._issue(first, last)
        if last not in held:
            start = min(max(held.start, min(first, through - self._held)), held[-1])
            kept = self._issued.between(start, held[-1])
            self._issued = _joined(kept, self._issue(held.stop, through))
        return self._issued

    def _issue(self, first: int, last: int) -> Forecast:
        scanner, counts = self.scanner, self.panel
        if scanner.plan.monitor.watches_each and counts.parts:
            # Laying strata out makes a copy, so only of what is read.
            start = min(max(scanner.forecaster.reads_from(first), counts.first), counts.last)
            counts = counts.between(start, max(min(last, counts.last), start)).with_strata()
        counts = scanner.to_learn_from(counts)
        edges = np.unique(np.linspace(first, last + 1, threads_for(self) + 1, dtype=int)).tolist()
        with Team(len(edges) - 1) as team:
            pieces = team.share(
                lambda ends: scanner.forecaster.issue(counts, ends[0], ends[1] - 1),
                list(pairwise(edges)),
            )
        return _joined(*pieces)

    def _unaffected(self, revised_from: int) -> Forecast | None:
        if self._issued is None:
            return None
        # The baseline of a share also rests on its own period's denominator.
        trained_through = self.scanner.forecaster.trained_through
        last_read = trained_through if self.panel.denominators is None else int
        held = self._issued.expected.periods
        sound = held[: bisect_left(held, revised_from, key=last_read)]
        return self._issued.between(sound[0], sound[-1]) if sound else None


def _joined(*pieces: Forecast) -> Forecast:
    if len(pieces) == 1:
        return pieces[0]
    periods = range(pieces[0].expected.first, pieces[-1].expected.last + 1)
    lines = zip(*((f.expected, f.lower, f.upper) for f in pieces), strict=True)
    arrays = (np.concatenate([panel.values for panel in line]) for line in lines)
    left_out = {p: why for f in pieces for p, why in f.left_out.items() if p in f.expected.periods}
    return replace(Forecast.following(pieces[-1].expected, periods, *arrays), left_out=left_out)


def run_forecast(counts: Panel, monitor: Monitor, *, at: int, horizon: int) -> Forecast:
    """Train on periods up to and including `at`, and forecast the next `horizon`."""
    _check_within(counts, at)
    check_forecastable(counts.calendar)
    counts = counts.of_streams(monitor.streams or counts.streams)
    return forecaster_of(plan_of(monitor, counts.calendar)).ahead(counts, at, horizon)


def run_scan(
    counts: Panel,
    geography: Geography,
    monitor: Monitor,
    *,
    at: int | None = None,
    baselines: Panel | None = None,
    heat: bool = True,
    revisions: Revisions | None = None,
    progress: Progress | None = None,
) -> Run:
    """One run, at the last period by default. Given `baselines` take the place of a forecast."""
    at = counts.last if at is None else at
    _check_within(counts, at)
    monitor = with_study_period(monitor, counts, at)
    store = MemoryStore(counts, geography, monitor, at, baselines, revisions)
    driver = SharingDriver(store, at, progress)
    periods = range(max(driver.rater.history_from(at), counts.first), at + 1)
    (step,) = driver.steps(periods, rated_from=at, heat_from=at if heat else None)
    return step.run


def with_study_period(monitor: Monitor, counts: Panel, at: int) -> Monitor:
    """Like SaTScan's, a single scan's study period is by default all that is past."""
    score = plan_of(monitor, counts.calendar).score
    if score and score.shares_by and monitor.study_period is None:
        return monitor.model_copy(update={"study_period": at - counts.first + 1})
    return monitor


def run_replay(
    counts: Panel,
    geography: Geography,
    monitor: Monitor,
    *,
    first: int,
    last: int,
    baselines: Panel | None = None,
    revisions: Revisions | None = None,
    progress: Progress | None = None,
) -> Replay:
    """The alerts that a live monitor would have raised from `first` to `last`.

    With `revisions`, each period sees the counts as they stood then.
    """
    label = counts.calendar.label
    if first > last:
        raise InputError(f"The replay starts at {label(first)}, after its end, {label(last)}.")
    if first > counts.last or last < counts.first:
        _check_within(counts, first)
    first, last = max(first, counts.first), min(last, counts.last)
    store = MemoryStore(counts, geography, monitor, last, baselines)
    driver, tracked = (
        SharingDriver(store, last, progress),
        range(first, last + 1, monitor.run_every),
    )
    alerts: dict[UUID, Alert] = {}
    notes: tuple[str, ...] = (revisions.note(first, last),) if revisions else ()
    notes += tuple(unmatched(monitor.rules, counts))
    under_alert, spells = 0, Spells(counts.calendar)
    nowcast_periods: list[int] = []
    runs: dict[int, Run] = {}  # kept only if they may be revised
    for vintage, known in _vintages(counts, revisions, monitor, first, last):
        start = max(driver.rater.history_from(vintage.first), counts.first)
        if vintage.first > first:
            start = max(start, vintage.revised_from)
            store.scanner.calibration = store.scanner.calibration.before(vintage.revised_from)
        before = store.panel
        store.hold(vintage.counts, vintage.last, known, vintage.revised_from)
        if late := store.scanner.completeness:
            nowcast_periods.append(vintage.first)
        if runs and start < vintage.first:
            again = driver.steps(range(start, vintage.first), rated_from=first)
            runs |= {step.run.period: step.run for step in again if step.run.period in tracked}
            touched = [a for a in alerts.values() if a.resolved is None or a.resolved >= start]
            changed = revised(touched, driver.tracker, monitor, runs, before, store.panel, late)
            alerts |= {alert.id: alert for alert in changed}
            start = vintage.first
        periods = range(start, vintage.last + 1)
        for step in driver.steps(periods, rated_from=vintage.first, tracked=tracked):
            if step.run.period == first:
                notes += tuple(f"At {label(first)}: {note}" for note in step.run.notes)
            alerts |= {alert.id: alert for alert in step.alerts}
            if revisions and step.run.period in tracked:
                runs[step.run.period] = step.run
            for notice in step.run.notices:
                spells.add(notice)
            under_alert += bool(step.open)
    if nowcast_periods:
        notes += (
            f"Late reports were allowed for in {counts.calendar.span(len(nowcast_periods))}, from "
            f"{label(nowcast_periods[0])}.",
        )
    share = under_alert / (last - first + 1)
    return Replay(
        tuple(alerts.values()), share, notes, tuple(spells.notices), streams=counts.streams
    )


def _vintages(
    counts: Panel, revisions: Revisions | None, monitor: Monitor, first: int, last: int
) -> Iterator[tuple[Vintage, Revisions | None]]:
    """Each with the revisions that were known by then, if they may call for a nowcast."""
    if revisions is None:
        yield Vintage(counts, first, last, first), None
        return

    @cache
    def is_late(now: int) -> bool:
        return monitor.nowcast == "auto" and may_be_late(revisions, now)

    for vintage in revisions.vintages(first, last, is_late):
        known = revisions.earliest(vintage.reports) if vintage.reports else None
        yield vintage, known if known and is_late(int(known.reported_in[-1])) else None


def _check_cover(given: Panel, counts: Panel, last: int) -> None:
    if given.calendar.unit != counts.calendar.unit:
        raise InputError(
            f"The baselines are by {given.calendar.unit}, but the counts are by "
            f"{counts.calendar.unit}."
        )
    if not given.first <= last <= given.last:
        raise InputError(f"The baselines do not cover {counts.calendar.label(last)}.")


def _check_within(counts: Panel, period: int) -> None:
    if not counts.first <= period <= counts.last:
        label = counts.calendar.label
        raise InputError(
            f"{label(period)} is outside the counts, which run from {label(counts.first)} to "
            f"{label(counts.last)}."
        )
