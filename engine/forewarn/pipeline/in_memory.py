"""The pipeline on counts held in memory: what the commands and notebooks call."""

from collections import deque

from forewarn.alerting.replay import Replay
from forewarn.alerting.tracking import Alert
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar, MonthlyCalendar
from forewarn.data.results import Run
from forewarn.data.revisions import Revisions, Vintage
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.forecast.baselines import Forecaster
from forewarn.monitor import Monitor, registry
from forewarn.monitor.classic import STUDY_SCORES, VARIANTS
from forewarn.pipeline.pipeline import Pipeline
from forewarn.quality.notices import Spells


def run_forecast(counts: Panel, monitor: Monitor, *, at: int, horizon: int) -> Forecast:
    """Train on periods up to and including `at`, and forecast the next `horizon`."""
    _check_within(counts, at)
    check_forecastable(counts.calendar)
    counts = counts.of_streams(monitor.streams or counts.streams)
    if monitor.method in VARIANTS:
        own: Forecaster = registry.find("method", monitor.method)(
            monitor, None, counts.calendar
        ).forecaster
        return own.ahead(counts, at, horizon)
    return Forecaster(monitor, counts.calendar).ahead(counts, at, horizon)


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
    pipeline = pipeline_for(monitor, geography, counts, at)
    counts, expected, periods = prepare(pipeline, counts, baselines, pipeline.history_from(at), at)
    return deque(
        pipeline.runs(counts, expected, periods, heat_from=at if heat else None), maxlen=1
    )[0]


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
    pipeline = pipeline_for(monitor, geography, counts, last)
    alerts: list[Alert] = []
    notes: tuple[str, ...] = (revisions.note(first, last),) if revisions else ()
    under_alert, spells = 0, Spells(counts.calendar)
    for stage in (
        revisions.vintages(first, last) if revisions else [Vintage(counts, first, last, first)]
    ):
        start = pipeline.history_from(stage.first)
        if stage.first > first:
            start = max(start, stage.revised_from)
            pipeline.resume(pipeline.calibration, stage.revised_from)
        known, expected, periods = prepare(pipeline, stage.counts, baselines, start, stage.last)
        for run in pipeline.runs(known, expected, periods):
            if run.period < stage.first:
                continue
            if run.period == first:
                notes += tuple(f"At {label(first)}: {note}" for note in run.notes)
            if (run.period - first) % monitor.run_every == 0:
                alerts += [a for event, a in pipeline.track(run, known) if event == "opened"]
            for notice in run.notices:
                spells.add(notice)
            under_alert += bool(pipeline.tracker.open)
    return Replay(tuple(alerts), under_alert / (last - first + 1), notes, tuple(spells.notices))


def pipeline_for(monitor: Monitor, geography: Geography, counts: Panel, last: int) -> Pipeline:
    """With the counts at hand, a study period is all that is past unless it is given."""
    if monitor.study_period is None and monitor.score in STUDY_SCORES:
        monitor = monitor.model_copy(update={"study_period": last - counts.first + 1})
    return Pipeline(monitor, geography, counts.calendar)


def prepare(
    pipeline: Pipeline, counts: Panel, given: Panel | None, first: int, last: int
) -> tuple[Panel, Forecast, range]:
    """Counts in the map's order, their baselines, and the periods from `first` to run."""
    ids = pipeline.geography.locations.ids
    if counts.locations != ids and (strays := sorted(set(counts.locations) - set(ids))):
        raise InputError(f'Location "{strays[0]}" has counts but is not among the locations.')
    counts = counts.at_locations(ids)
    periods = range(max(first, counts.first), last + 1)
    if given is None:
        if pipeline.detector.uses_baselines:
            check_forecastable(counts.calendar)
        earliest = max(pipeline.baselines_from(periods.start, last), counts.first)
        return counts, pipeline.baselines(counts, earliest, last), periods
    if given.calendar.unit != counts.calendar.unit:
        raise InputError(
            f"The baselines are by {given.calendar.unit}, but the counts are by "
            f"{counts.calendar.unit}."
        )
    if not given.first <= last <= given.last:
        raise InputError(f"The baselines do not cover {counts.calendar.label(last)}.")
    return counts, Forecast.as_given(given.at_locations(ids)), periods


def check_forecastable(calendar: Calendar) -> None:
    if isinstance(calendar, MonthlyCalendar):
        raise InputError(
            f"Counts by {calendar.unit} cannot be forecast. Scan them with the score "
            '"permutation" or "population".'
        )


def _check_within(counts: Panel, period: int) -> None:
    if not counts.first <= period <= counts.last:
        label = counts.calendar.label
        raise InputError(
            f"{label(period)} is outside the counts, which run from {label(counts.first)} to "
            f"{label(counts.last)}."
        )
