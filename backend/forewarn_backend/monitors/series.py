"""Counts against their baselines, for charts and tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from forewarn.arrays import MEDIAN_OF_CHI_SQUARE, Floats
from forewarn.data import series as keys
from forewarn.data.panel import Panel
from forewarn.errors import InputError
from forewarn.forecast.band import band, band_of_variance, dispersion
from forewarn.forecast.base import Forecast
from forewarn.monitor.plan import Plan
from forewarn.monitor.registry import SCORES
from forewarn.nowcast.completeness import Completeness
from forewarn.pipeline.forecasting import forecaster_of
from forewarn_backend.counts import store
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors import baselines
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.nowcasts import completeness

# A method's own baseline from this few periods can be solved for each count, rounded or not.
_FEW_PERIODS = 28


@dataclass(frozen=True, eq=False)
class Series:
    """Sums over some locations, by period. NaN where none of them is known."""

    periods: range
    stream: str
    least: Floats  # of the count. It differs from `most` where the sum holds a hidden one
    most: Floats
    baseline: Floats
    lower: Floats
    upper: Floats
    expected: Floats | None = None  # what an alert held the counts to
    # [period, 2]: the 95% band of the final count, where it is incomplete. None if none is.
    nowcast: Floats | None = None


@dataclass(frozen=True, eq=False)
class Shown(Forecast):
    """Baselines for a reader, with the means to say which of their counts are still arriving."""

    completeness: Callable[[], Completeness | None] = lambda: None


def baselines_shown(
    session: Session, monitor: SavedMonitor, periods: range, mask: Mask, at: int | None = None
) -> Forecast:
    """Of every stream, and not yet rounded. Unknown where there are none.

    A score that needs no forecast expects what it did in the run at `at`, or else in the last.
    Where a plain formula would give hidden counts away, it is applied to stand-ins for them.
    """
    made, settings = _baselines(session, monitor, periods, mask, at), monitor.in_force.monitor
    late = partial(completeness.for_monitor, session, monitor.dataset, settings, mask)
    return Shown(**vars(made), completeness=late)


def _baselines(
    session: Session, monitor: SavedMonitor, periods: range, mask: Mask, at: int | None
) -> Forecast:
    plan, first, last = monitor.in_force, periods[0], periods[-1]
    if plan.baselines == "none":
        shared = _shared_out(session, monitor, plan, last if at is None else at, mask)
        expected = shared.between(first, last)
        lower, upper = band(expected.values, np.zeros(1))  # a Poisson count's
        return Forecast(expected, replace(expected, values=lower), replace(expected, values=upper))
    if mask and (reach := revealing_reach(plan)):
        counts = _filled(session, monitor, first - reach, last, mask)
        return forecaster_of(plan).issue(counts, first, last)
    return baselines.stored(session, monitor, first, last)


def revealing_reach(plan: Plan) -> int:
    """How many earlier periods make each of a method's own baselines, if they are few. Else 0."""
    if plan.baselines != "own":
        return 0
    reach = -forecaster_of(plan).reads_from(0)
    return reach if reach <= _FEW_PERIODS else 0


def _filled(session: Session, monitor: SavedMonitor, first: int, last: int, mask: Mask) -> Panel:
    counts = store.load_panel(session, monitor.dataset, first, last, parts=True)
    return replace(counts, values=mask.filled(counts.values))


def _shared_out(
    session: Session, monitor: SavedMonitor, plan: Plan, last: int, mask: Mask
) -> Panel:
    """The expected counts of the study period that ends at `last`."""
    locations = load_places(session, monitor.dataset).locations
    score = SCORES[plan.monitor.score].load()(plan.monitor, locations)
    counts = _filled(session, monitor, last - score.looks_back + 1, last, mask)
    unknown = Forecast.unknown(counts, counts.periods)
    try:
        return replace(counts, values=score.compare(counts, unknown).expected)
    except InputError:  # its runs fail too, and say why
        return unknown.expected


def watched(
    session: Session,
    monitor: SavedMonitor,
    periods: range,
    mask: Mask,
    streams: Sequence[str] | None = None,
    at: int | None = None,
) -> tuple[Panel, Forecast]:
    """The counts, unmasked, and `baselines_shown`. By default, of the monitor's streams."""
    complete = monitor.live.period if monitor.live else None
    parts = not all(map(keys.is_stream, streams or ()))
    counts = store.load_panel(
        session, monitor.dataset, periods[0], periods[-1], complete, parts=parts
    )
    wanted = streams or monitor.in_force.monitor.streams or counts.streams
    wanted = [name for name in wanted if name in (*counts.streams, *counts.strata)]
    forecast = baselines_shown(session, monitor, counts.periods, mask, at)
    return counts.of_streams(wanted), forecast.mapped(lambda panel: panel.of_streams(wanted))


def series_of(counts: Panel, forecast: Forecast, mask: Mask) -> list[Series]:
    """For each stream, the plain sum of all its counts, and the baseline of those counts."""
    expected = forecast.expected.values
    known = ~np.isnan(counts.values)
    # With no count at all, the baseline is still of interest.
    counted = known | ~known.any(axis=2, keepdims=True)
    filled = mask.filled(counts.values)
    # As in an alert's figures, a count with no baseline is taken as expected.
    unforecast = np.isnan(expected) & ~np.isnan(expected).all(axis=2, keepdims=True)
    baseline = _total(np.where(unforecast, filled, expected), counted)
    below, above = _reaches(filled, forecast, counted)
    least, most = (_total(bound, known) for bound in mask.bounds(counts.values))
    rounded, lower, upper = mask.band(baseline, baseline - below, baseline + above)
    shown = np.where(rounded < mask.below, np.nan, rounded)
    late = forecast.completeness() if isinstance(forecast, Shown) else None
    return [
        Series(
            counts.periods,
            keys.Series.of(stream).name,
            least=least[:, index],
            most=most[:, index],
            baseline=shown[:, index],
            lower=lower[:, index],
            upper=upper[:, index],
            nowcast=_nowcast(late, counts, stream, least[:, index], most[:, index]),
        )
        for index, stream in enumerate(counts.streams)
    ]


def _nowcast(
    late: Completeness | None, counts: Panel, stream: str, least: Floats, most: Floats
) -> Floats | None:
    """What is still to come is added to the least and the most that the count may be."""
    if late is None:
        return None
    columns = late.columns([stream], counts.locations)
    bands = np.full((len(counts.periods), 2), np.nan)
    for period in range(max(late.complete_through(columns) + 1, counts.first), counts.last + 1):
        row = period - counts.first
        reported, low, high = late.band(columns, range(period, period + 1))
        bands[row] = max(least[row] + low - reported, 0), most[row] + high - reported
    return None if np.isnan(bands).all() else bands


def _reaches(counts: Floats, forecast: Forecast, counted: NDArray[np.bool_]) -> list[Floats]:
    """How far the band of a sum reaches below and above its baseline, as [period, stream].

    Variances add, times the ratio that the summed errors show. Adding up the bands themselves
    would make it far too wide, and most of all in a rare disease.
    """
    expected, upper = forecast.expected.values, forecast.upper.values
    own = [_total(reach, counted) for reach in (expected - forecast.lower.values, upper - expected)]
    if counts.shape[2] == 1:
        return own
    variance = _total(expected * dispersion(expected, upper), counted)
    ratios = np.nansum(counts - expected, axis=2) ** 2 / np.maximum(variance, 1e-12)
    medians = [np.median(r[~np.isnan(r)]) if np.isfinite(r).any() else 0.0 for r in ratios.T]
    variance *= np.maximum(np.array(medians) / MEDIAN_OF_CHI_SQUARE, 1)
    total = _total(expected, counted)
    low, high = band_of_variance(total, variance / np.maximum(4 * total, 1e-12))
    return [np.minimum(total - low, own[0]), np.minimum(high - total, own[1])]


def _total(values: Floats, counted: NDArray[np.bool_]) -> Floats:
    known = counted & ~np.isnan(values)
    return np.where(known.any(axis=2), np.sum(values, axis=2, where=known), np.nan)
