"""Adds up a dataset's counts, with its monitor's baselines and nowcasts."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from sqlalchemy.orm import Session

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar, Unit
from forewarn.errors import InputError
from forewarn.files.limits import check_limit
from forewarn.forecast.base import Forecast
from forewarn.trends.adding import Adder, Cells, needed_for
from forewarn.trends.lines import Line, coarser, rolled_up
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.times import period_of
from forewarn_backend.counts import store
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.service import span_within
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import series as charted
from forewarn_backend.monitors import service as monitors
from forewarn_backend.trends import choosing, reading
from forewarn_backend.trends.schemas import SeriesQuery

_MOST_POINTS, _MOST_BASELINES = 1_000_000, 5_000_000


def lines(
    session: Session,
    actor: Actor,
    name: str,
    wanted: SeriesQuery,
    mask: Mask | None = None,
    *,
    with_baselines: bool = True,
    by_location: bool = False,
) -> list[Line]:
    """By stream, stratum and then area. By default, under the actor's own mask."""
    dataset, own = jurisdiction.find(session, actor, name)
    mask = Mask.of(dataset, actor) if mask is None else mask
    calendar = calendar_of(dataset, wanted.cadence or dataset.calendar.unit)
    if not dataset.has_counts:
        return []
    asked = (period_of(text, dataset.calendar) for text in (wanted.first, wanted.to))
    first, last = span_within(datasets.span(dataset), *asked)
    keys = choosing.series_of(dataset, wanted, mask)
    locations = load_places(session, dataset).locations
    groups = choosing.groups_of(locations, own, wanted, by_location=by_location)
    if first > last:
        return []
    points = (last - first + 1) * dataset.calendar.days_per_period / calendar.days_per_period
    size = int(points * len(groups) * sum(map(len, keys.values())))
    check_limit("That request", size, _MOST_POINTS, "points")
    periods = range(first, last + 1)
    usual = _baselines(session, dataset, wanted.monitor, periods, mask) if with_baselines else None
    unfinished = _unfinished(session, dataset, periods)

    @cache
    def reported() -> Bools:
        has_counts = np.isin(periods, list(store.periods_between(session, dataset, first, last)))
        return has_counts & ~unfinished

    adder = Adder(
        *(dataset.calendar, first, dataset.count_kind, locations, groups),
        reported=reported,
        unfinished=unfinished,
        hidden_below=mask.below,
        expecting=None if usual is None else partial(_expected, usual, locations.ids, mask),
    )
    found: list[Line] = []
    # A stream at a time, so that years of many need not fit in memory together.
    for stream, own_keys in keys.items():
        loaded = needed_for(stream, own_keys, dataset.all_streams)
        # At one revision, so that a push which comes meanwhile is in none of them.
        cells = reading.cells_of(session, dataset, periods, loaded)
        found += (rolled_up(line, calendar) for line in adder.lines(loaded, cells, own_keys))
    return found


def calendar_of(dataset: Dataset, unit: Unit) -> Calendar:
    return coarser(dataset.calendar, unit, dataset.import_settings.get("weeks"))


def _unfinished(session: Session, dataset: Dataset, periods: range) -> Bools:
    complete = complete_through(session, dataset, now())
    return np.array(periods) > (periods[0] - 1 if complete is None else complete)


def _baselines(
    session: Session, dataset: Dataset, name: str | None, periods: range, mask: Mask
) -> Forecast | None:
    """Of the latest periods, if all of them would be too many."""
    known = [m for m in monitors.listed(session, dataset) if name in (None, m.name)]
    if name is not None and not known:
        raise InputError(f'"{dataset.name}" has no monitor "{name}".')
    forecasting = (m for m in known if m.live and m.in_force.baselines != "none")
    if (monitor := next(forecasting, None)) is None:
        return None
    cells = len(dataset.forecast_series) * len(load_places(session, dataset).locations)
    shown = charted.baselines_shown(
        session, monitor, periods[-(_MOST_BASELINES // cells + 1) :], mask
    )
    assert isinstance(shown, charted.Shown)
    return replace(shown, completeness=cache(shown.completeness))


def _expected(
    usual: Forecast, ids: tuple[str, ...], mask: Mask, key: str, values: Cells, inside: Ints
) -> Floats:
    """See `Expecting`."""
    found, latest = np.full((5, len(values)), np.nan), usual.expected.periods
    ids, own = tuple(ids[place] for place in inside), values[-len(latest) :, inside]
    known = np.where(own >= 0, own, np.nan)[:, None]
    counts = Panel(usual.expected.calendar, latest[0], (key,), ids, known)
    forecast = usual.mapped(lambda panel: panel.of_series([key]).at_locations(ids))
    [line] = charted.series_of(counts, forecast, mask)
    found[:3, -len(latest) :] = line.baseline, line.lower, line.upper
    if line.nowcast is not None:
        found[3:, -len(latest) :] = line.nowcast.T
    return found
