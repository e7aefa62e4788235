"""What notebooks and commands call. Each function takes frames, files, or what a reader gave.

`options` says how to read frames and files. `note` is told what the readers assumed or left out;
by default that goes to the logger "forewarn", and so to standard error. With `limits`, work whose
estimate is over them is refused. `progress` is called with a share that rises from 0 to 1.
"""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from forewarn.alerting.replay import Replay
from forewarn.data.geography import Geography, Locations, Streets
from forewarn.data.holidays import checked_country
from forewarn.data.panel import Panel
from forewarn.data.periods import Unit
from forewarn.data.results import Context, Run
from forewarn.data.revisions import Revisions
from forewarn.errors import InputError
from forewarn.estimate.limits import Limits
from forewarn.files.counts import Reading
from forewarn.files.loader import Loader
from forewarn.files.options import ReadOptions
from forewarn.files.plain import as_json
from forewarn.files.source import Readable
from forewarn.forecast.base import Forecast
from forewarn.monitor import Monitor
from forewarn.monitor.registry import METHODS
from forewarn.nowcast.backtest import Backtest, backtest
from forewarn.nowcast.history import dated_revisions
from forewarn.nowcast.table import Nowcast, nowcast
from forewarn.pipeline import in_memory
from forewarn.studies.settings import StudySettings

if TYPE_CHECKING:
    from forewarn.studies.base import Progress
    from forewarn.studies.results import StudyResult
    from forewarn.trends.tables import Thresholds, Trends

__all__ = [
    "Replay",
    "run_forecast",
    "run_nowcast",
    "run_nowcast_backtest",
    "run_replay",
    "run_scan",
    "run_series",
    "run_study",
    "run_thresholds",
]

Counts: TypeAlias = "Panel | Reading | Readable"
Places: TypeAlias = "Geography | Locations | Readable"
Fields = Mapping[str, Any]
# An int is a period's number. A pandas Timestamp is a date, and a pandas Period is taken too.
Time = int | str | date | np.datetime64
Note = Callable[[str], None]

_LOG = logging.getLogger("forewarn").warning


def run_scan(
    counts: Counts,
    geography: "Places | None" = None,
    monitor: Monitor | Fields | None = None,
    *,
    at: Time | None = None,
    baselines: "Counts | None" = None,
    heat: bool = True,
    streets: "Streets | Readable | None" = None,
    boundaries: "Locations | Readable | None" = None,
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
    limits: Limits | None = None,
    progress: "Progress | None" = None,
) -> Run:
    """One run, at the last period by default. Given `baselines` take the place of a forecast."""
    load = Loader(ReadOptions.of(options), note)
    read, places = load.placed(counts, geography, streets, boundaries)
    panel = load.counts(read, places)
    revisions = None if isinstance(read, Panel) else read.revisions
    settings, period = _monitor(monitor, panel), _period_at(at, panel)
    if (
        streets is not None
        and not METHODS[settings.method].uses_streets
        and _has_only_lines(places)
    ):
        note(f'The method "{settings.method}" does not use streets. Add --set method=network.')
    # Rates for a population file come from the study period alone.
    span = settings.study_period or len(panel.periods)
    first = max(period - span + 1, panel.first)
    seen = panel.between(first, period) if period in panel.periods else panel
    expected = load.baselines(baselines, places, seen, counts)
    settings = in_memory.with_study_period(_resolved(settings, expected, note), panel, period)
    _check_cost(panel, places, settings, limits, range(period, period + 1))
    run = in_memory.run_scan(
        panel,
        places,
        settings,
        at=period,
        baselines=expected,
        heat=heat,
        revisions=revisions,
        progress=progress,
    )
    return replace(run, context=_context(panel, places, settings))


def run_replay(
    counts: Counts,
    geography: "Places | None" = None,
    monitor: Monitor | Fields | None = None,
    *,
    first: Time | None = None,
    last: Time | None = None,
    baselines: "Counts | None" = None,
    revisions: Revisions | None = None,
    streets: "Streets | Readable | None" = None,
    boundaries: "Locations | Readable | None" = None,
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
    limits: Limits | None = None,
    progress: "Progress | None" = None,
) -> Replay:
    """The alerts that a live monitor would have raised from `first` to `last`, by default all.

    With `revisions`, or counts that have an `as_of`, each period sees them as they stood then.
    """
    load = Loader(ReadOptions.of(options), note)
    read, places = load.placed(counts, geography, streets, boundaries)
    counts = load.counts(read, places)
    revisions = revisions or (None if isinstance(read, Panel) else read.revisions)
    settings, expected = _monitor(monitor, counts), load.baselines(baselines, places, counts)
    settings = _resolved(settings, expected, note)
    start, end = _period(first, counts, counts.first), _period(last, counts, counts.last)
    _check_cost(counts, places, settings, limits, range(start, end + 1))
    replay = in_memory.run_replay(
        counts,
        places,
        settings,
        first=start,
        last=end,
        baselines=expected,
        revisions=revisions,
        progress=progress,
    )
    return replace(replay, context=_context(counts, places, settings))


def run_forecast(
    counts: Counts,
    monitor: Monitor | Fields | None = None,
    *,
    at: Time | None = None,
    horizon: int,
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
) -> Forecast:
    """Train on periods up to and including `at`, by default all; forecast the next `horizon`."""
    panel = Loader(ReadOptions.of(options), note).counts(counts)
    settings, period = _monitor(monitor, panel), _period_at(at, panel)
    return in_memory.run_forecast(panel, settings, at=period, horizon=horizon)


def run_nowcast(
    counts: "Reading | Readable",
    *,
    max_delay: int | None = None,
    sum: int = 1,
    country: str | None = None,
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
) -> Nowcast:
    """Quantiles of what the last `max_delay` counts will be, that many periods after their own.

    The counts need an `as_of`. With `sum`, each row is the total of that many periods.
    """
    made = nowcast(_revisions(counts, options, note), max_delay, sum, _country(country))
    for message in made.notes:
        note(message)
    return made


def run_nowcast_backtest(
    counts: "Reading | Readable",
    *,
    max_delay: int | None = None,
    sum: int = 1,
    country: str | None = None,
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
) -> Backtest:
    """The error and coverage of the latest past nowcasts, by horizon, beside doing nothing."""
    return backtest(_revisions(counts, options, note), max_delay, sum, _country(country))


def run_study(
    counts: Counts,
    locations: Places,
    settings: StudySettings | Fields | None = None,
    *,
    baselines: "Counts | None" = None,
    progress: "Progress | None" = None,
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
) -> "StudyResult":
    """Fit one model to one stream."""
    from forewarn.studies import run

    if not isinstance(settings, StudySettings):
        settings = StudySettings.of(as_json(settings or {}))
    load = Loader(ReadOptions.of(options), note)
    places = load.geography(locations)
    panel = load.counts(counts, places, fractional=settings.model == "exceedance")
    expected = load.baselines(baselines, places, panel)
    return run.run_study(panel, places.locations, settings, baselines=expected, progress=progress)


def run_series(
    counts: "Reading | Readable",
    locations: "Places | None" = None,
    *,
    streams: Sequence[str] = (),
    areas: Sequence[str] = (),
    by: Sequence[str] = (),
    cadence: Unit | None = None,
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
) -> "Trends":
    """Each stream's sum over the map, or over each of `areas`, at its cadence or a coarser one.

    `by` may hold "area" and "stratum", for a series of every one.
    """
    from forewarn.trends.lines import coarser
    from forewarn.trends.tables import trends

    if isinstance(counts, Panel):
        raise InputError("A panel cannot tell no row from a blank. Give a file, frame or reading.")
    load = Loader(ReadOptions.of(options), note)
    read, places = load.placed(counts, locations)
    assert isinstance(read, Reading)
    reports = read.reports.at_locations(places.locations.ids)
    calendar = coarser(reports.calendar, cadence or reports.calendar.unit, load.options.weeks)
    named = {"streams": _names(streams), "areas": _names(areas), "by": _names(by)}
    return trends(reports, read.kind, places.locations, calendar, **named)


def run_thresholds(
    counts: "Reading | Readable",
    locations: "Places | None" = None,
    *,
    streams: Sequence[str] = (),
    areas: Sequence[str] = (),
    by: Sequence[str] = (),
    measure: str | None = None,
    first_week: int = 40,
    without: Collection[int] = (),
    options: ReadOptions | Fields | None = None,
    note: Note = _LOG,
) -> "Thresholds":
    """For each weekly series, thresholds by the Moving Epidemic Method from its earlier seasons.

    `without` are the years in which the seasons to leave out begin. `measure` is "count",
    "percent" or "per_100_000": by default the percent, if there are denominators.
    """
    from forewarn.trends.tables import thresholds

    weekly = run_series(
        counts,
        locations,
        streams=streams,
        areas=areas,
        by=by,
        cadence="week",
        options=options,
        note=note,
    )
    made, notes = thresholds(weekly, measure, first_week, without)
    for message in notes:
        note(message)
    return made


def _names(given: Sequence[str]) -> list[str]:
    """One name alone is not a list of its letters."""
    return [given] if isinstance(given, str) else list(given)


def _check_cost(
    counts: Panel, places: Geography, monitor: Monitor, limits: Limits | None, periods: range
) -> None:
    if limits is not None:
        from forewarn.estimate.monitors import Extent, check_monitor, with_lead_in

        scanned = with_lead_in(periods, monitor, counts.calendar)
        runs = min(scanned.stop, counts.last + 1) - max(scanned.start, counts.first)
        check_monitor(monitor, Extent.of(counts, places.locations), limits, runs)


def _revisions(
    counts: "Reading | Readable", options: ReadOptions | Fields | None, note: Note
) -> Revisions:
    if isinstance(counts, Panel):
        raise InputError("A panel has no report dates. Give a file, a frame or a reading.")
    reading = Loader(ReadOptions.of(options), note).reading(counts)
    return dated_revisions(reading, Path(counts).name if isinstance(counts, str | Path) else None)


def _country(code: str | None) -> str | None:
    try:
        return code and checked_country(code)
    except ValueError as error:
        raise InputError(f'The country is "{code}", but {error}.') from None


def _has_only_lines(places: Geography) -> bool:
    """Circles grow along the links of a network file, but not along lines."""
    return places.streets is not None and not places.streets.links


def _monitor(monitor: Monitor | Fields | None, counts: Panel) -> Monitor:
    if isinstance(monitor, Monitor):
        return monitor
    if not isinstance(monitor, Mapping | None):
        example = '{"method": "gfss"}'
        raise TypeError(f"Give a dict of fields such as {example}, not {type(monitor).__name__}.")
    return Monitor.of(as_json(monitor or {}), counts.calendar.unit)


def _resolved(monitor: Monitor, baselines: Panel | None, note: Note) -> Monitor:
    resolved = monitor if baselines is None else monitor.for_given_baselines()
    if resolved.score != monitor.score:
        note(
            f'Given baselines are taken as exact, with the score "{resolved.score}". To allow for '
            f"noisy counts, add --set score={monitor.score}."
        )
    return resolved


def _context(counts: Panel, places: Geography, monitor: Monitor) -> Context:
    return Context(counts.calendar, places.locations, monitor.model_dump(mode="json"))


def _period(moment: Time | None, counts: Panel, default: int) -> int:
    if moment is None:
        return default
    value = as_json(moment)
    return value if type(value) is int else counts.calendar.parse(str(value))


def _period_at(moment: Time | None, counts: Panel) -> int:
    """The last period by default. A number such as 20240301 is no period that has a name."""
    period = _period(moment, counts, counts.last)
    try:
        counts.calendar.label(period)
    except (OverflowError, ValueError, OSError):
        raise InputError(
            f'{moment} was taken as the number of a period. Write a time as "2024-03-01".'
        ) from None
    return period
