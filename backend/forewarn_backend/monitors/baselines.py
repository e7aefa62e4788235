"""Baselines are issued once, stored, and reused until a count that they rest on changes."""

import zlib

import numpy as np
from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session

from forewarn.data.panel import Panel
from forewarn.forecast.base import Forecast
from forewarn.pipeline.pipeline import Pipeline
from forewarn_backend.core.database import (
    Lock,
    binary_cursor,
    copy_rows,
    transaction,
    wait_for_lock,
)
from forewarn_backend.counts import store
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.tables import FLOAT, Baseline, SavedMonitor

_SELECT_ROWS = """
    SELECT period, cells, left_out FROM baselines
    WHERE dataset_id = %s AND recipe = %s AND period BETWEEN %s AND %s
"""


def recipe_of(dataset: Dataset, pipeline: Pipeline) -> str:
    return f"{layout_of(dataset)}{pipeline.forecaster.recipe}"


def layout_of(dataset: Dataset) -> str:
    """The start of a recipe. Stored arrays fit the dataset only while this stays the same."""
    return f"{dataset.kind}/{dataset.geography_revision}/{len(dataset.streams)}/"


def up_to_date(
    session: Session, dataset: Dataset, pipeline: Pipeline, first: int, last: int
) -> Forecast:
    recipe = recipe_of(dataset, pipeline)
    issued = pipeline.detector.uses_baselines or pipeline.has_own_baselines
    if issued and _lacking(session, dataset, recipe, first, last):
        # In a transaction of its own, so that other monitors can use them without waiting.
        with transaction() as issuing:
            wait_for_lock(issuing, Lock.BASELINES, _lock_id(dataset, recipe))
            if lacking := _lacking(issuing, dataset, recipe, first, last):
                _issue(issuing, dataset, pipeline, lacking[0], lacking[-1])
    return stored(session, dataset, recipe if issued else "", first, last)


def stored(session: Session, dataset: Dataset, recipe: str, first: int, last: int) -> Forecast:
    """Unknown where there is none."""
    ids = load_places(session, dataset).locations.ids
    arrays = np.full((3, last - first + 1, len(dataset.streams), len(ids)), np.nan)
    left_out = {}
    if recipe.startswith(layout_of(dataset)):
        with binary_cursor(session) as cursor:
            rows = cursor.execute(_SELECT_ROWS, (dataset.id, recipe, first, last))
            for period, cells, reasons in rows:
                arrays[:, period - first] = np.frombuffer(cells, FLOAT).reshape(3, -1, len(ids))
                if reasons:
                    left_out[period] = reasons
    expected, lower, upper = (
        Panel(dataset.calendar, first, tuple(dataset.streams), ids, values) for values in arrays
    )
    return Forecast(expected, lower, upper, left_out=left_out)


def page(
    session: Session, monitor: SavedMonitor, first: int | None, last: int | None, most_cells: int
) -> tuple[Forecast | None, int | None]:
    """Whole periods from `first` on, or else the latest; and the period that follows them."""
    dataset, progress = monitor.dataset, monitor.progress
    if progress is None:
        return None, None
    ours = (Baseline.dataset_id == dataset.id, Baseline.recipe == progress.baseline_recipe)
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
    forecast = stored(session, dataset, progress.baseline_recipe, first, stop)
    return forecast, stop + 1 if stop < last else None


def _lacking(session: Session, dataset: Dataset, recipe: str, first: int, last: int) -> list[int]:
    undermined = exists().where(
        Push.dataset_id == dataset.id,
        Push.revision > Baseline.revision,
        Push.first_period <= Baseline.trained_through,
    )
    sound = select(Baseline.period).where(
        Baseline.dataset_id == dataset.id,
        Baseline.recipe == recipe,
        Baseline.period.between(first, last),
        ~undermined,
    )
    return sorted(set(range(first, last + 1)) - set(session.scalars(sound)))


def _issue(session: Session, dataset: Dataset, pipeline: Pipeline, first: int, last: int) -> None:
    forecaster, recipe = pipeline.forecaster, recipe_of(dataset, pipeline)
    # The rest of the day comes from the same training data, at almost no cost.
    rest_of_day = range(last, last + dataset.calendar.periods_in(1))
    last = max(
        p for p in rest_of_day if forecaster.trained_through(p) == forecaster.trained_through(last)
    )
    counts = store.load_panel(
        session, dataset, forecaster.reads_from(first), forecaster.trained_through(last)
    )
    issued = forecaster.issue(counts, first, last)
    cells = np.stack(
        [p.values for p in (issued.expected, issued.lower, issued.upper)], 1, dtype=FLOAT
    )
    session.execute(
        delete(Baseline).where(
            Baseline.dataset_id == dataset.id,
            Baseline.recipe == recipe,
            Baseline.period.between(first, last),
        )
    )
    rows = (
        (
            *(dataset.id, recipe, period, dataset.revision, forecaster.trained_through(period)),
            *(cells[period - first].tobytes(), dict(issued.left_out.get(period, {}))),
        )
        for period in range(first, last + 1)
    )
    copy_rows(session, Baseline, rows)


def _lock_id(dataset: Dataset, recipe: str) -> int:
    return zlib.crc32(f"{dataset.id}/{recipe}".encode()) >> 1
