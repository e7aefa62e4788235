"""Baselines are issued once, stored, and reused until a count that they rest on changes."""

import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np
from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from forewarn.data.panel import Panel
from forewarn.forecast.base import Forecast
from forewarn.monitor.plan import Plan
from forewarn.pipeline.scanner import Scanner
from forewarn_backend.core.database import Lock, binary_cursor, copy_rows, wait_for_lock
from forewarn_backend.counts import store
from forewarn_backend.counts.service import Read, still_sound
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.tables import FLOAT, Baseline, SavedMonitor, Timeline

Commit = Callable[[], AbstractContextManager[Session]]

_THESE = "dataset_id = %s AND (key, period) IN (SELECT * FROM unnest(%s::text[], %s::bigint[]))"
_SELECT_ROWS = f"SELECT period, revision, cells, left_out FROM baselines WHERE {_THESE}"
_DELETE_ROWS = f"DELETE FROM baselines WHERE {_THESE}"


def keys_of(dataset: Dataset, plan: Plan, periods: range) -> list[str]:
    layout = dataset.layout
    return [f"{layout}/{key}" for key in plan.forecast_keys(periods)]


def earlier_keys(dataset: Dataset, plan: Plan, timeline: Timeline, periods: range) -> list[str]:
    """Those of the release that began the timeline, if it forecast in another way. Else none."""
    present = plan.keys["forecast"]
    if (own := timeline.keys.get("forecast", present)) == present:
        return []
    return [key.replace(present, own) for key in keys_of(dataset, plan, periods)]


def stored(session: Session, monitor: SavedMonitor, first: int, last: int) -> Forecast:
    """Those that its frames were held to. Unknown where there is none."""
    dataset, plan, periods = monitor.dataset, monitor.in_force, range(first, last + 1)
    earlier = earlier_keys(dataset, plan, monitor.live, periods) if monitor.live else []
    return _stored(session, dataset, periods, keys_of(dataset, plan, periods), earlier)[0]


def up_to_date(
    session: Session, commit: Commit, dataset: Dataset, scanner: Scanner, periods: range
) -> Forecast:
    """What has to be issued is committed at once, so that other monitors can use it."""
    forecast, revisions = _stored(
        session, dataset, periods, keys_of(dataset, scanner.plan, periods)
    )
    forecaster = scanner.forecaster
    made = {
        period: Read(revision, forecaster.reads_from(period), _last_read(dataset, scanner, period))
        for period, revision in revisions.items()
    }
    if not (lacking := sorted(set(periods) - still_sound(session, dataset, made))):
        return forecast
    issued = _issued(session, dataset, scanner, lacking[0], lacking[-1])
    with commit() as writing:
        _save(writing, dataset, scanner.plan, issued)
    anew = range(lacking[0], lacking[-1] + 1)
    for panel, fresh in zip(_lines(forecast), _lines(issued), strict=True):
        panel.between(anew[0], anew[-1]).values[:] = fresh.values[: len(anew)].astype(FLOAT)
    kept = {period: why for period, why in forecast.left_out.items() if period not in anew}
    return replace(forecast, left_out={**kept, **issued.left_out})


def page(
    session: Session, monitor: SavedMonitor, first: int | None, last: int | None, most_cells: int
) -> tuple[Forecast | None, int | None]:
    """Whole periods from `first` on, or else the latest; and the period that follows them."""
    dataset, plan = monitor.dataset, monitor.in_force
    if monitor.live is None:
        return None, None
    keys = {plan.keys["forecast"], monitor.live.keys.get("forecast", plan.keys["forecast"])}
    of_any_dates = (Baseline.key.startswith(f"{dataset.layout}/{key}/") for key in keys)
    ours = (Baseline.dataset_id == dataset.id, or_(*of_any_dates))
    span = select(func.min(Baseline.period), func.max(Baseline.period)).where(*ours)
    earliest, latest = session.execute(span).one()
    if earliest is None:
        return None, None
    cells = len(dataset.streams) * len(load_places(session, dataset).locations)
    periods = max(most_cells // cells, 1)
    last = latest if last is None else min(last, latest)
    first = max(last - periods + 1 if first is None else first, earliest)
    if first > last:
        return None, None
    stop = min(first + periods - 1, last)
    totals = stored(session, monitor, first, stop).mapped(lambda p: p.of_streams(dataset.streams))
    return totals, stop + 1 if stop < last else None


def _last_read(dataset: Dataset, scanner: Scanner, period: int) -> int:
    """The baseline of a share rests on its own period's denominator."""
    return period if dataset.has_denominators else scanner.forecaster.trained_through(period)


def _stored(
    session: Session, dataset: Dataset, periods: range, *keys: list[str]
) -> tuple[Forecast, dict[int, int]]:
    """With the revision of the counts from which each period's were issued. Later `keys` win."""
    ids, first = load_places(session, dataset).locations.ids, periods.start
    series = tuple(dataset.forecast_series)
    arrays = np.full((3, len(periods), len(series), len(ids)), np.nan)
    left_out, revisions = {}, {}
    with binary_cursor(session) as cursor:
        for own in filter(None, keys):
            wanted = (dataset.id, own, list(periods))
            for period, revision, cells, reasons in cursor.execute(_SELECT_ROWS, wanted):
                arrays[:, period - first] = np.frombuffer(cells, FLOAT).reshape(3, -1, len(ids))
                revisions[period], left_out[period] = revision, reasons
    left_out = {period: reasons for period, reasons in left_out.items() if reasons}
    expected, lower, upper = (
        Panel(dataset.calendar, first, series, ids, values) for values in arrays
    )
    return Forecast(expected, lower, upper, left_out=left_out), revisions


def _issued(
    session: Session, dataset: Dataset, scanner: Scanner, first: int, last: int
) -> Forecast:
    forecaster = scanner.forecaster
    # The rest of the day comes from the same training data, at almost no cost.
    rest_of_day = range(last, last + dataset.calendar.periods_in(1))
    through = forecaster.trained_through(last)
    last = max(period for period in rest_of_day if forecaster.trained_through(period) == through)
    span = forecaster.reads_from(first), _last_read(dataset, scanner, last)
    counts = store.load_panel(session, dataset, *span, parts=True)
    return forecaster.issue(scanner.to_learn_from(counts.with_strata()), first, last)


def _save(session: Session, dataset: Dataset, plan: Plan, issued: Forecast) -> None:
    periods, id_, revision = issued.expected.periods, dataset.id, dataset.revision
    keys = keys_of(dataset, plan, periods)
    cells = np.stack([panel.values for panel in _lines(issued)], 1, dtype=FLOAT)
    # Another monitor may be saving the same ones.
    lock_id = zlib.crc32(f"{id_}/{plan.keys['forecast']}".encode()) >> 1
    wait_for_lock(session, Lock.BASELINES, lock_id)
    with binary_cursor(session) as cursor:
        cursor.execute(_DELETE_ROWS, (id_, keys, list(periods)))
    rows = (
        (id_, key, period, revision, values.tobytes(), dict(issued.left_out.get(period, {})))
        for key, period, values in zip(keys, periods, cells, strict=True)
    )
    copy_rows(session, Baseline, rows)


def _lines(forecast: Forecast) -> tuple[Panel, ...]:
    return forecast.expected, forecast.lower, forecast.upper
