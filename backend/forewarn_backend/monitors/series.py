"""Observed against expected, for charts and tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from forewarn.arrays import MEDIAN_OF_CHI_SQUARE, Floats
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster
from forewarn.errors import InputError
from forewarn.forecast.band import band
from forewarn.forecast.base import Forecast
from forewarn.monitor.plan import Plan
from forewarn.monitor.registry import SCORES
from forewarn.scan.scores.base import Score
from forewarn.scan.scores.overdispersed.score import removes_level
from forewarn_backend.counts import store
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import baselines
from forewarn_backend.monitors.tables import SavedMonitor


@dataclass(frozen=True, eq=False)
class Compared:
    """Counts with their baselines and band, each as [period, stream, location]."""

    counts: Panel
    expected: Floats
    lower: Floats
    upper: Floats

    @property
    def observed(self) -> Floats:
        return self.counts.values

    @property
    def streams(self) -> tuple[str, ...]:
        return self.counts.streams

    def at_locations(self, ids: Sequence[str]) -> "Compared":
        lines = (self.expected, self.lower, self.upper)
        picked = (replace(self.counts, values=line).at_locations(ids).values for line in lines)
        return Compared(self.counts.at_locations(ids), *picked)


@dataclass(frozen=True, eq=False)
class Series:
    """Sums over some locations, by period. NaN where none of them is known."""

    periods: range
    stream: str
    observed: Floats
    expected: Floats
    lower: Floats
    upper: Floats


def compared(
    session: Session,
    monitor: SavedMonitor,
    first: int,
    last: int,
    *,
    local: bool = False,
    at: int | None = None,
) -> Compared:
    """The monitor's streams. With `local`, baselines follow the whole map's level if it does so.

    A score that needs no forecast expects what it did in its run at `at`, the last by default.
    """
    dataset, live, plan = monitor.dataset, monitor.live, monitor.in_force
    counts = store.load_panel(session, dataset, first, last, live.period if live else None)
    forecast, settings = baselines.stored(session, dataset, plan, counts.first, last), plan.monitor
    streams = settings.streams or counts.streams
    counts = counts.of_streams(streams)
    panels = (forecast.expected, forecast.lower, forecast.upper)
    lines = [panel.of_streams(streams).values for panel in panels]
    if plan.baselines == "none":
        shared_out = _shared_out(session, dataset, plan, last if at is None else at)
        if shared_out is not None:
            expected = shared_out.between(counts.first, last).values
            lines = [expected, *band(expected, np.zeros(1))]  # a Poisson count's
    elif local and removes_level(settings, len(counts.locations)):
        watched = forecast.mapped(lambda panel: panel.of_streams(streams))
        level = _score(session, dataset, plan).level(counts, watched)
        lines = [line * level for line in lines]
    return Compared(counts, *lines)


def _score(session: Session, dataset: Dataset, plan: Plan) -> Score:
    locations = load_places(session, dataset).locations
    score: Score = SCORES[plan.monitor.score].load()(plan.monitor, locations)
    return score


def _shared_out(session: Session, dataset: Dataset, plan: Plan, last: int) -> Panel | None:
    """The expected counts of the study period that ends at `last`."""
    if plan.score and plan.score.reveals_totals and Mask.of(dataset).below:
        return None  # a total would give a hidden count away
    score, settings = _score(session, dataset, plan), plan.monitor
    counts = store.load_panel(session, dataset, last - score.looks_back + 1, last)
    counts = counts.of_streams(settings.streams or counts.streams)
    try:
        return replace(
            counts, values=score.compare(counts, Forecast.unknown(counts, counts.periods)).expected
        )
    except InputError:  # its runs fail too, and say why
        return None


def is_local(cluster: Cluster) -> bool:
    return not cluster.map_wide


def series(
    session: Session,
    monitor: SavedMonitor,
    ids: Sequence[str],
    periods: range,
    mask: Mask,
    *,
    local: bool,
    at: int | None = None,
) -> list[Series]:
    """One for each stream that the monitor watches."""
    cells = compared(session, monitor, periods[0], periods[-1], local=local, at=at).at_locations(
        ids
    )
    # Where some locations can be compared, the rest are left out of both lines.
    known = ~np.isnan(cells.observed + cells.expected)
    counted = known | ~known.any(axis=2, keepdims=True)
    observed, expected = _total(cells.observed, counted), _total(cells.expected, counted)
    together = _togetherness(np.where(known, cells.observed - cells.expected, 0))
    below, above = (
        np.minimum(np.sqrt(together * _total(reach**2, counted)), _total(reach, counted))
        for reach in (cells.expected - cells.lower, cells.upper - cells.expected)
    )
    totals = [mask.counts(observed), expected, expected - below, expected + above]
    return [
        Series(cells.counts.periods, stream, *(total[:, index] for total in totals))
        for index, stream in enumerate(cells.streams)
    ]


def _togetherness(errors: Floats) -> Floats:
    """By stream, the variance of the locations' summed error over what independence would give.

    Adding up their bands would make the sum's band far too wide, unless they move as one.
    """
    squares = np.sum(errors**2, axis=2)
    ratios = errors.sum(axis=2) ** 2 / np.maximum(squares, 1e-12)
    medians = [
        np.median(ratio[known]) if known.any() else 0.0
        for ratio, known in zip(ratios.T, squares.T > 0, strict=True)
    ]
    together: Floats = np.maximum(np.array(medians) / MEDIAN_OF_CHI_SQUARE, 1)
    return together


def _total(values: Floats, counted: NDArray[np.bool_]) -> Floats:
    known = counted & ~np.isnan(values)
    return np.where(known.any(axis=2), np.sum(values, axis=2, where=known), np.nan)
