"""The driver on counts held in memory: what the commands and notebooks run."""

from uuid import UUID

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
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.forecasting import check_forecastable, forecaster_of
from forewarn.pipeline.revising import revised
from forewarn.pipeline.scanner import Scanner
from forewarn.pipeline.store import Store
from forewarn.quality.notices import Spells


class MemoryStore(Store):
    """For runs up to `last`. `given` baselines take the place of a forecast."""

    def __init__(
        self,
        counts: Panel,
        geography: Geography,
        monitor: Monitor,
        last: int,
        given: Panel | None = None,
    ) -> None:
        plan = plan_of(monitor, counts.calendar, baselines_given=given is not None)
        super().__init__(Scanner(plan, geography), len(counts.streams))
        self.hold(counts, last)
        self._given = None
        if given is not None:
            _check_cover(given, counts, last)
            self._given = Forecast.as_given(given.at_locations(geography.locations.ids))

    def hold(self, counts: Panel, last: int) -> None:
        """Take these counts in place of any earlier ones."""
        ids = self.scanner.geography.locations.ids
        if counts.locations != ids and (strays := sorted(set(counts.locations) - set(ids))):
            raise InputError(f'Location "{strays[0]}" has counts but is not among the locations.')
        self.panel, self._last = counts.at_locations(ids), last
        self._issued: Forecast | None = None

    def counts(self, first: int, last: int) -> Panel:
        return self.panel

    def baselines(self, first: int, last: int) -> Forecast:
        """Issued all at once, which spares a model being fitted twice where spans meet."""
        if self._given:
            return self._given
        issue = self.scanner.forecaster.issue
        if self._issued is None:
            self._issued = issue(self._forecast_series(), first, max(last, self._last))
        held = self._issued.expected.periods
        if first in held and last in held:
            return self._issued
        return issue(self._forecast_series(), first, last)

    def _forecast_series(self) -> Panel:
        return self.panel.with_strata() if self.scanner.plan.monitor.watches_each else self.panel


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
) -> Run:
    """One run, at the last period by default. Given `baselines` take the place of a forecast."""
    at = counts.last if at is None else at
    _check_within(counts, at)
    monitor = with_study_period(monitor, counts, at)
    driver = Driver(MemoryStore(counts, geography, monitor, at, baselines))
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
    driver, tracked = Driver(store), range(first, last + 1, monitor.run_every)
    alerts: dict[UUID, Alert] = {}
    notes: tuple[str, ...] = (revisions.note(first, last),) if revisions else ()
    notes += tuple(unmatched(monitor.rules, counts))
    under_alert, spells = 0, Spells(counts.calendar)
    vintages = (
        revisions.vintages(first, last) if revisions else [Vintage(counts, first, last, first)]
    )
    runs: dict[int, Run] = {}  # kept only if they may be revised
    for vintage in vintages:
        start = max(driver.rater.history_from(vintage.first), counts.first)
        if vintage.first > first:
            start = max(start, vintage.revised_from)
            store.scanner.calibration = store.scanner.calibration.before(vintage.revised_from)
        before = store.panel
        store.hold(vintage.counts, vintage.last)
        if runs and start < vintage.first:
            again = driver.steps(range(start, vintage.first), rated_from=first)
            runs |= {step.run.period: step.run for step in again if step.run.period in tracked}
            touched = [a for a in alerts.values() if a.resolved is None or a.resolved >= start]
            changed = revised(touched, driver.tracker, monitor, runs, before, store.panel)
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
    share = under_alert / (last - first + 1)
    return Replay(
        tuple(alerts.values()), share, notes, tuple(spells.notices), streams=counts.streams
    )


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
