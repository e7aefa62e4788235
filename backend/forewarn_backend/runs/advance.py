"""Takes a monitor through the engine's pipeline, on stored counts."""

from collections.abc import Callable, Iterator
from datetime import datetime

from sqlalchemy.orm import Session

from forewarn.data.panel import Panel
from forewarn.data.results import Json, Run
from forewarn.forecast.base import Forecast
from forewarn.forecast.training import Excluded
from forewarn.pipeline.calibration import Calibration
from forewarn.pipeline.pipeline import Pipeline
from forewarn_backend.alerts import verdicts
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.counts import store
from forewarn_backend.counts.service import earliest_change
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.monitors import baselines, frames
from forewarn_backend.monitors.tables import Progress, SavedMonitor
from forewarn_backend.notices import service as notices

# After an outage, periods this recent still notify. Older ones are history, and are only shown.
_CATCH_UP_PERIODS = {"hour": 7 * 24, "day": 28, "week": 13}
_CELLS_PER_CHUNK = 2_000_000
_PERIODS_PER_CHUNK = range(168, 840)
_HEAT_VALUES_REPLAYED = 5_000_000
_FEWEST_HEATMAPS_REPLAYED = 500


def advance(
    session: Session,
    monitor: SavedMonitor,
    period: int,
    at: datetime,
    report: Callable[[float], None],
) -> Run:
    """Run every period that is new or revised, up to `period`, and follow the alerts."""
    dataset, pipeline = monitor.dataset, _pipeline(session, monitor)
    ledger, progress = Ledger(session, monitor, pipeline, at), monitor.progress
    earliest = max(pipeline.history_from(period), datasets.span(dataset)[0])
    notify_from = period - _CATCH_UP_PERIODS[dataset.calendar.cadence]
    if progress is None or progress.fingerprint != monitor.fingerprint:
        # What had not been run under the earlier settings is still news.
        unseen = period if progress is None else min(progress.period + 1, period)
        notify_from = max(notify_from, unseen, datasets.span(dataset)[0])
        start = track_from = min(earliest, notify_from)
        frames.forget_all(session, monitor)
        notices.forget_all(session, monitor)
        ledger.restart()
        progress = _fresh_progress(monitor, pipeline)
    else:
        revised = earliest_change(session, dataset, progress.revision)
        start = min(progress.period + 1, period, period if revised is None else revised)
        start = max(start, min(earliest, notify_from))
        # Alerts never go back in time. A revision reaches them through the latest window.
        track_from = progress.period
        pipeline.history.record(
            frames.scores(session, monitor, pipeline.history_from(start), start - 1)
        )
        ledger.resume(progress.period)
        _resume(pipeline, progress, revised)

    heatmaps = max(
        _HEAT_VALUES_REPLAYED // len(pipeline.detector.layer.shapes), _FEWEST_HEATMAPS_REPLAYED
    )
    for counts, runs in _chunks(session, monitor, pipeline, start, period, period - heatmaps):
        made: list[tuple[Run, list[Json] | None]] = []
        for run in runs:
            if run.period >= track_from and (period - run.period) % pipeline.monitor.run_every == 0:
                ledger.follow(run, counts, live=run.period >= notify_from)
            made.append((run, ledger.open_alerts() if run.period >= track_from else None))
        frames.save(session, monitor, made)
        notices.record(session, monitor, [run for run, _ in made], max(notify_from, track_from))
        if counts.last < period:
            report((counts.last - start + 1) / (period - start + 1))

    progress.period, progress.revision = period, dataset.revision
    progress.calibration = pipeline.calibration.to_bytes()
    if progress.heat_scale is None or period - earliest < _FEWEST_HEATMAPS_REPLAYED:
        progress.heat_scale = frames.heat_scale(session, monitor)
    session.add(progress)
    return run


def look_back(session: Session, monitor: SavedMonitor, period: int) -> Run:
    """A run at an earlier period, on today's counts. It leaves frames and alerts alone."""
    pipeline = _pipeline(session, monitor)
    start = max(pipeline.history_from(period), datasets.span(monitor.dataset)[0])
    for _, runs in _chunks(session, monitor, pipeline, start, period, period):
        *_, run = runs
    return run


def get_ready(session: Session, monitor: SavedMonitor) -> None:
    """Do ahead of the next period what rests only on the counts so far. The lock must be held."""
    progress, dataset = monitor.progress, monitor.dataset
    if progress is None or dataset.cadence != "hour":
        return
    following = progress.period + 1
    current = (progress.fingerprint, progress.revision) == (monitor.fingerprint, dataset.revision)
    scanned = following - monitor.settings.reporting_lag
    if not current or scanned % dataset.calendar.periods_in(1):
        return
    pipeline = _pipeline(session, monitor)
    _resume(pipeline, progress, None)
    pipeline.inputs(*_load(session, monitor, pipeline, following, following), following)
    progress.calibration = pipeline.calibration.to_bytes()


def inputs_at(
    session: Session, monitor: SavedMonitor, period: int
) -> tuple[Pipeline, Panel, Forecast]:
    """What the detector is given in a run at `period`, on today's counts."""
    pipeline = _pipeline(session, monitor)
    counts, expected, _ = pipeline.inputs(
        *_load(session, monitor, pipeline, period, period), period
    )
    return pipeline, counts, expected


def _pipeline(session: Session, monitor: SavedMonitor) -> Pipeline:
    """A verdict bears on the baselines that are issued after it. Those before it stand."""
    dataset = monitor.dataset
    excluded = [
        Excluded(alert.locations, alert.start, alert.end)
        for alert in verdicts.of_dataset(session, dataset)
        if alert.verdict != "false_alarm"
    ]
    return Pipeline(monitor.settings, load_geography(session, dataset), dataset.calendar, excluded)


def _resume(pipeline: Pipeline, progress: Progress, revised_from: int | None) -> None:
    if progress.calibration:
        pipeline.resume(Calibration.from_bytes(progress.calibration), revised_from)


def _load(
    session: Session, monitor: SavedMonitor, pipeline: Pipeline, first: int, last: int
) -> tuple[Panel, Forecast]:
    """The counts and baselines that the runs from `first` to `last` read."""
    dataset, reference = monitor.dataset, pipeline.reference
    if reference and pipeline.needs_reference(last):
        pipeline.calibrate_on_reference(
            store.load_panel(session, dataset, reference[0], reference[-1])
        )
    counts = store.load_panel(session, dataset, pipeline.counts_from(first, last), last)
    scanned = last - pipeline.monitor.reporting_lag
    earliest = max(pipeline.baselines_from(first, last), counts.first)
    if pipeline.has_own_baselines:
        # These are only for charts: the detector works out its own.
        earliest = first - pipeline.monitor.reporting_lag
    return counts, baselines.up_to_date(session, dataset, pipeline, min(earliest, scanned), scanned)


def _chunks(
    session: Session,
    monitor: SavedMonitor,
    pipeline: Pipeline,
    start: int,
    end: int,
    heat_from: int,
) -> Iterator[tuple[Panel, Iterator[Run]]]:
    """A span at a time, so that a year of history never has to fit in memory."""
    dataset = monitor.dataset
    fitting = _CELLS_PER_CHUNK // (len(pipeline.geography.locations) * len(dataset.streams))
    size = min(max(fitting, _PERIODS_PER_CHUNK.start), _PERIODS_PER_CHUNK.stop)
    for first in range(start, end + 1, size):
        last = min(first + size - 1, end)
        counts, expected = _load(session, monitor, pipeline, first, last)
        yield counts, pipeline.runs(counts, expected, range(first, last + 1), heat_from)


def _fresh_progress(monitor: SavedMonitor, pipeline: Pipeline) -> Progress:
    progress = monitor.progress or Progress(monitor_id=monitor.id)
    progress.fingerprint, progress.heat_scale = monitor.fingerprint, None
    progress.baseline_recipe = baselines.recipe_of(monitor.dataset, pipeline)
    progress.layer = frames.layer_geojson(pipeline.detector.layer)
    return progress
