"""Adds up a dataset's counts, with its monitor's baselines and nowcasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from sqlalchemy.orm import Session

from forewarn.arrays import Bools, Floats
from forewarn.data.panel import ABSENT, MISSING, Panel, Reports
from forewarn.data.series import Series, denominator_of, parts_of
from forewarn.errors import InputError
from forewarn.files.limits import check_limit
from forewarn.forecast.base import Forecast
from forewarn.forecast.faults import HANDFUL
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
from forewarn_backend.trends import choosing
from forewarn_backend.trends.schemas import SeriesQuery

_MOST_POINTS, _MOST_BASELINES = 1_000_000, 5_000_000
_SUNDAY = 6


def lines(
    session: Session,
    actor: Actor,
    name: str,
    wanted: SeriesQuery,
    mask: Mask | None = None,
    *,
    with_baselines: bool = True,
) -> list[Line]:
    """By stream, stratum and then area. By default, under the actor's own mask."""
    dataset, own = jurisdiction.find(session, actor, name)
    mask = Mask.of(dataset, actor) if mask is None else mask
    starts_on = _SUNDAY if dataset.import_settings.get("weeks") == "mmwr" else 0
    calendar = coarser(dataset.calendar, wanted.cadence or dataset.calendar.unit, starts_on)
    if not dataset.has_counts:
        return []
    asked = (period_of(text, dataset.calendar) for text in (wanted.first, wanted.to))
    first, last = span_within(datasets.span(dataset), *asked)
    keys = choosing.series_of(dataset, wanted, mask)
    groups = choosing.groups_of(load_places(session, dataset).locations, own, wanted)
    if first > last:
        return []
    points = (last - first + 1) * dataset.calendar.days_per_period / calendar.days_per_period
    size = int(points * len(groups) * sum(map(len, keys.values())))
    check_limit("That request", size, _MOST_POINTS, "points")
    periods = range(first, last + 1)
    usual = _baselines(session, dataset, wanted.monitor, periods, mask) if with_baselines else None
    adder = _Adder(session, dataset, periods, groups, mask, usual)
    return [rolled_up(line, calendar) for each in keys.items() for line in adder.lines(*each)]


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


def _has_stopped(cells: store.Cells) -> Bools:
    """By period, whether a stream has no row where zero cases are not to be believed."""
    has_rows = np.asarray((cells != ABSENT).any(axis=1))
    if has_rows.all() or not has_rows.any():
        return ~has_rows
    is_common = np.median(np.maximum(cells[has_rows], 0).sum(axis=1)) >= HANDFUL
    return ~has_rows if is_common else np.zeros_like(has_rows)


@dataclass
class _Adder:
    session: Session
    dataset: Dataset
    periods: range
    groups: dict[str | None, Bools]
    mask: Mask
    usual: Forecast | None

    def __post_init__(self) -> None:
        self._locations = load_places(self.session, self.dataset).locations
        self._members = np.array(list(self.groups.values()), dtype=float).T  # [location, group]
        every, span = np.array(self.periods), (self.periods[0], self.periods[-1])
        complete = complete_through(self.session, self.dataset, now())
        self._unfinished = every > (every[0] - 1 if complete is None else complete)
        reported = store.periods_between(self.session, self.dataset, *span)
        self._reported = np.isin(every, list(reported)) & ~self._unfinished

    def lines(self, stream: str, keys: Sequence[str]) -> Iterator[Line]:
        """A stream at a time, so that years of many need not fit in memory together."""
        dataset, span = self.dataset, (self.periods[0], self.periods[-1])
        parts = parts_of([stream], dataset.all_streams)
        loaded = (
            stream,
            *([k for k in parts if k == denominator_of(stream)] if keys == [stream] else parts),
        )
        cells = store.load_cells(self.session, dataset, *span, None, loaded)
        reports = Reports(
            dataset.calendar, span[0], loaded, self._locations.ids, cells.astype(float)
        )
        reports = reports.settled(dataset.count_kind, reported=self._reported)
        # A location that gave nothing in the whole span is not one that has gone missing.
        is_due = ((cells[:, 0] != ABSENT) & (cells[:, 0] != MISSING)).any(axis=0)
        reports.values[_has_stopped(cells[:, 0])] = MISSING
        for key in keys:
            own, among = reports.of_series([key, denominator_of(key)]).values.swapaxes(0, 1)
            yield from self._lines(key, own, among, is_due)

    def _lines(self, key: str, values: Floats, among: Floats, is_due: Bools) -> Iterator[Line]:
        members, mask, series = self._members, self.mask, Series.of(key)
        counts, is_known = np.maximum(values, 0), values >= 0
        has_any = is_known @ members > 0
        bounds = mask.bounds(counts) if mask else (counts,)
        least, *most = (np.where(has_any, bound @ members, np.nan) for bound in bounds)
        missing = ((~is_known & is_due) @ members).astype(np.int64)
        numerator, denominator = np.full((2, *least.shape), np.nan)
        if (both := is_known & (among > 0)).any():
            numerator, denominator = ((cells * both) @ members for cells in (counts, among))
            denominator[(denominator == 0) | ((mask.hides(among) & both) @ members > 0)] = np.nan
            numerator[(mask.hides(counts) & both) @ members > 0] = np.nan
        people = self._locations.properties.get("population") if not series.stratum else None
        for at, (area, inside) in enumerate(self.groups.items()):
            usual, nowcast = self._usual(key, values, inside)
            yield Line(
                *(self.dataset.calendar, self.periods[0], series.stream, series.stratum, area),
                least=least[:, at],
                most=(most[0] if most else least)[:, at],
                numerator=numerator[:, at],
                denominator=denominator[:, at],
                missing=missing[:, at],
                unfinished=self._unfinished | ~np.isnan(nowcast[0]),
                usual=usual,
                nowcast=nowcast,
                people=np.nan if people is None else float(people[inside & is_due].sum()) or np.nan,
            )

    def _usual(self, key: str, values: Floats, inside: Bools) -> tuple[Floats, Floats]:
        """A line's `usual` and `nowcast`."""
        found = np.full((5, len(self.periods)), np.nan)
        if self.usual is None:
            return found[:3], found[3:]
        ids, latest = (
            tuple(np.array(self._locations.ids)[inside].tolist()),
            self.usual.expected.periods,
        )
        own = values[-len(latest) :, inside]
        counts = Panel(
            self.dataset.calendar, latest[0], (key,), ids, np.where(own >= 0, own, np.nan)[:, None]
        )
        forecast = self.usual.mapped(lambda panel: panel.of_series([key]).at_locations(ids))
        [line] = charted.series_of(counts, forecast, self.mask)
        found[:3, -len(latest) :] = line.baseline, line.lower, line.upper
        if line.nowcast is not None:
            found[3:, -len(latest) :] = line.nowcast.T
        return found[:3], found[3:]
