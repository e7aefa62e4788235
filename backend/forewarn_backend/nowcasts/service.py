"""Nowcasts, delays and backtests for a reader, who may not see small counts."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sqlalchemy.orm import Session

from forewarn.arrays import Bools
from forewarn.data.panel import Panel, check_streams
from forewarn.data.revisions import Revisions
from forewarn.data.series import Series
from forewarn.errors import InputError
from forewarn.nowcast import backtest as backtests
from forewarn.nowcast.delays import delays_of
from forewarn.nowcast.pace import PACES
from forewarn.nowcast.table import LEVELS, Nowcast, checked_delay, nowcast
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.nowcasts import arrivals, completeness
from forewarn_backend.nowcasts.schemas import DelayOut, NowcastOut, NowcastRow

_ROWS_PER_PAGE = 20_000
# A backtest is answered at once, so a large dataset gets fewer past nowcasts.
_BACKTEST_CELLS, _FEWEST_NOWCASTS, _MOST_NOWCASTS = 20_000_000, 2, 28


def page(
    session: Session,
    dataset: Dataset,
    mask: Mask,
    max_delay: int | None,
    periods_summed: int,
    *,
    locations: Sequence[str] | None = None,
    streams: Sequence[str] | None = None,
    start: int = 0,
) -> NowcastOut:
    """Whole locations, from the one at `start`."""
    check_streams(streams or (), dataset.streams)
    revisions = _revisions(session, dataset, mask, max_delay)
    made = nowcast(revisions, max_delay, periods_summed, dataset.country)
    counts, label = made.reported, dataset.calendar.label
    if unknown := set(locations or ()).difference(counts.locations):
        raise InputError(f'There is no location "{min(unknown)}" on the map.')
    wanted = set(locations or counts.locations)
    places = [at for at, id_ in enumerate(counts.locations) if id_ in wanted]
    series = [(at, Series.of(key)) for at, key in enumerate(counts.streams)]
    series = [(at, each) for at, each in series if not streams or each.stream in streams]
    stop = start + max(_ROWS_PER_PAGE // (len(counts.periods) * len(series)), 1)
    is_shown = ~(np.isnan(counts.values) | _holds_hidden(revisions, made, mask, periods_summed))

    def row(place: int, period: int, layer: int, each: Series) -> NowcastRow:
        cell = period - counts.first, layer, place
        quantiles = zip(map(str, LEVELS), made.quantiles[cell].tolist(), strict=True)
        return NowcastRow(
            location=counts.locations[place],
            time=label(period),
            stream=each.stream,
            stratum=each.stratum,
            reported=int(counts.values[cell]) if is_shown[cell] else None,
            quantiles={level: int(q) for level, q in quantiles} if is_shown[cell] else None,
        )

    return NowcastOut(
        items=[
            row(at, p, *own) for at in places[start:stop] for p in counts.periods for own in series
        ],
        next=str(stop) if stop < len(places) else None,
        as_of=label(made.as_of),
        max_delay=made.max_delay,
        notes=list(made.notes),
    )


def delay(session: Session, dataset: Dataset) -> DelayOut:
    """It needs no mask: its figures are rounded shares, pooled over weeks and locations."""
    found = completeness.of_dataset(session, dataset, dataset.country)
    if isinstance(found, str):
        return DelayOut(why_off=found, delay=None)
    return DelayOut(why_off=None, delay=delays_of(found))


def backtest(
    session: Session, dataset: Dataset, mask: Mask, max_delay: int | None, periods_summed: int
) -> backtests.Backtest:
    revisions = _revisions(session, dataset, mask, max_delay, reaches=2)
    max_delay = checked_delay(revisions, int(revisions.reported_in[-1]), max_delay)
    cells = PACES[dataset.calendar.cadence].rows * max_delay * revisions.latest.values[0].size
    most = min(max(_BACKTEST_CELLS // cells, _FEWEST_NOWCASTS), _MOST_NOWCASTS)
    return backtests.backtest(revisions, max_delay, periods_summed, dataset.country, most=most)


def _revisions(
    session: Session, dataset: Dataset, mask: Mask, max_delay: int | None, reaches: int = 1
) -> Revisions:
    periods = reaches * PACES[dataset.calendar.cadence].reach(max_delay)
    revisions = arrivals.load(session, dataset, periods, mask) if dataset.has_counts else None
    if revisions is None:
        raise InputError(f'"{dataset.name}" has no counts yet.')
    return revisions


def _holds_hidden(revisions: Revisions, made: Nowcast, mask: Mask, periods_summed: int) -> Bools:
    """Shaped as the nowcast's counts are. A stand-in is as small as the count that it hides."""
    counts, grid = made.reported, revisions.latest
    cells = Panel(grid.calendar, grid.first, grid.streams, grid.locations, grid.values)
    cells = cells.between(counts.first - periods_summed + 1, counts.last).of_series(counts.streams)
    return np.asarray(sliding_window_view(mask.hides(cells.values), periods_summed, 0).any(axis=-1))
