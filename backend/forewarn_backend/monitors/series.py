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
from forewarn.forecast.band import band, map_levels
from forewarn.forecast.base import Forecast
from forewarn.methods.gfss.level import LATELY, expected_counts
from forewarn.monitor.plan import Plan
from forewarn.monitor.registry import SCORES
from forewarn.quality.feed import FeedCheck
from forewarn.scan.scores.base import Score, map_level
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
    session: Session, monitor: SavedMonitor, first: int, last: int, cluster: Cluster | None = None
) -> Compared:
    """The monitor's streams, against their baselines or else against what `cluster` was held to.

    A score that needs no forecast expects what it did in the cluster's run, or in the last.
    """
    plan = monitor.in_force
    counts, forecast = _watched(session, monitor, first, last)
    lines = [panel.values for panel in (forecast.expected, forecast.lower, forecast.upper)]
    if plan.baselines == "none":
        at = last if cluster is None else cluster.end
        if (shared_out := _shared_out(session, monitor.dataset, plan, at)) is not None:
            expected = shared_out.between(counts.first, last).values
            lines = [expected, *band(expected, np.zeros(1))]  # a Poisson count's
    elif cluster is not None and plan.baselines == "forecast":
        factors = _factors(session, monitor, counts, forecast, cluster)
        lines = [line * factors for line in lines]
    return Compared(counts, *lines)


def _watched(
    session: Session, monitor: SavedMonitor, first: int, last: int
) -> tuple[Panel, Forecast]:
    live = monitor.live
    counts = store.load_panel(session, monitor.dataset, first, last, live.period if live else None)
    streams = monitor.in_force.monitor.streams or counts.streams
    forecast = baselines.stored(session, monitor, counts.first, last)
    return counts.of_streams(streams), forecast.mapped(lambda panel: panel.of_streams(streams))


def _factors(
    session: Session, monitor: SavedMonitor, counts: Panel, forecast: Forecast, cluster: Cluster
) -> Floats:
    """What the score made of each baseline. NaN in the cluster's window where it took no count.

    The default score holds a local rise to the map's level over the whole window, if that is up,
    and a local fall to it if it is down. Outside the window, each period has its own level.
    """
    plan, factors = monitor.in_force, np.ones(counts.values.shape)
    is_relative = not cluster.map_wide and removes_level(plan.monitor, len(counts.locations))
    if is_relative and plan.method.learns_events:
        return _bayesian_levels(session, monitor, counts.first, counts.last)
    if not plan.screened:
        return map_level(counts.values, forecast.expected.values) if is_relative else factors
    score = _score(session, monitor.dataset, plan)
    seen, due = _believed(session, monitor, cluster, score.looks_back)
    window = np.where(np.isnan(seen.values), np.nan, 1)
    if is_relative and plan.monitor.significance == "monte-carlo":
        factors *= map_level(counts.values, forecast.expected.values)
        window *= map_level(seen.values, due)
    elif is_relative:
        one_way = np.maximum if cluster.direction == "busier" else np.minimum
        known = ~np.isnan(seen.values + due)
        sums = (np.sum(values, axis=0, where=known) for values in (seen.values, due))
        factors *= one_way(score.level(counts, forecast), 1)
        window *= one_way(map_levels(*sums), 1)
    placed = replace(seen, values=window).between(counts.first, counts.last).values
    within = np.isin(counts.periods, seen.periods)[:, None, None]
    return np.where(within, placed, factors)


def _bayesian_levels(session: Session, monitor: SavedMonitor, first: int, last: int) -> Floats:
    settings = monitor.in_force.monitor
    counts, forecast = _watched(session, monitor, first - LATELY[settings.cadence], last)
    plain = forecast.expected.values
    held_to = expected_counts(counts.values, forecast, settings)
    levels: Floats = np.divide(held_to, plain, out=np.ones_like(plain), where=plain > 0)
    return levels[first - counts.first :]


def _believed(
    session: Session, monitor: SavedMonitor, cluster: Cluster, looks_back: int
) -> tuple[Panel, Floats]:
    """The counts of its window that were no fault in the feed, and their baselines."""
    dataset, span = monitor.dataset, (cluster.start, cluster.end)
    feed = FeedCheck(load_places(session, dataset).locations, dataset.calendar)
    first = min(cluster.end - looks_back + 1, cluster.start)
    counts, forecast = _watched(session, monitor, first - feed.looks_further, cluster.end)
    counts = counts.between(first - feed.looks_further, cluster.end)
    forecast = forecast.mapped(lambda panel: panel.between(first, cluster.end))
    seen = feed.screen(counts, forecast)[0].between(*span)
    # An extreme count stands, whatever else it may be.
    extreme = np.isin(seen.locations, list(cluster.details.get("extreme", ())))
    values = seen.values.copy()
    values[-1][:, extreme] = counts.values[-1][:, extreme]
    return replace(seen, values=values), forecast.expected.between(*span).values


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


def series(
    session: Session,
    monitor: SavedMonitor,
    ids: Sequence[str],
    periods: range,
    mask: Mask,
    cluster: Cluster | None = None,
) -> list[Series]:
    """One for each stream that the monitor watches."""
    cells = compared(session, monitor, periods[0], periods[-1], cluster).at_locations(ids)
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
