"""The counts behind an alert, by location and by period. Both add up to what it says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from forewarn.alerting.figures import cells_of, uncompared_cells
from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.data.results import NOWCAST, Cluster
from forewarn.data.series import denominator_of
from forewarn.forecast.base import Forecast
from forewarn_backend.alerts import clipping, service, state
from forewarn_backend.alerts.schemas import LocationFigures
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.counts import panels
from forewarn_backend.datasets.masking import Amount, Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors.series import Series, Shown, baselines_shown, series_of


@dataclass(frozen=True)
class Row:
    """None is unknown."""

    location: str
    name: str
    observed: Amount | None
    expected: Amount | None
    baseline: Amount | None
    share: float | None  # of the change in the alert's direction
    denominator: Amount | None = None
    percent: float | None = None
    per_100_000: float | None = None

    def described(self) -> LocationFigures:
        seen = self.observed
        return LocationFigures(
            location=self.location,
            name=self.name,
            observed=seen.exact if seen else None,
            observed_between=(seen.low, seen.high) if seen and not seen.is_exact else None,
            expected=self.expected.middle if self.expected else None,
            baseline=self.baseline.middle if self.baseline else None,
            share=self.share,
            denominator=self.denominator.exact if self.denominator else None,
            percent=self.percent,
            per_100_000=self.per_100_000,
        )


class Evidence:
    """It is of the alert's own streams and locations, whatever its monitor watches now.

    A baseline is the forecast. The alert's expected count is shared out in proportion to it.
    """

    def __init__(self, session: Session, saved: SavedAlert, mask: Mask) -> None:
        self._session, self._saved, self._mask = session, saved, mask
        self.cluster = cluster = state.loaded(saved.state).headline
        disclosed = service.disclosure(saved, cluster, mask)
        self.observed, expected = disclosed.figures(cluster)
        self.expected = None if clipping.has_no_forecast(cluster) else expected
        self._unrounded = disclosed.expected(cluster)
        self.uncompared = uncompared_cells(cluster, saved.dataset.streams)

    @property
    def is_out_of_date(self) -> bool:
        """Whether its counts have changed, and its monitor has yet to follow them."""
        # Under a mask, all its figures are from the present counts.
        return not self._mask and bool(np.nansum(self._cells[0]) != self.cluster.observed)

    @property
    def counted(self) -> Amount:
        """The sum of its counts as they now are."""
        return self._mask.total(self._cells[0])

    @property
    def baseline(self) -> Amount | None:
        baselines = self._cells[1]
        known = not np.isnan(baselines).all()
        return self._mask.baseline(float(np.nansum(baselines))) if known else None

    def rows(self) -> list[Row]:
        """The largest share comes first."""
        (counts, baselines), cluster, mask = self._cells, self.cluster, self._mask
        forecast, expected = (np.nansum(v, axis=(0, 1)) for v in (baselines, self._expected))
        change = np.nansum(counts, axis=(0, 1)) - (np.round(expected) if mask else expected)
        change = np.maximum(change * (1 if cluster.direction == "busier" else -1), 0)
        # Any share would give a hidden count or a small baseline away.
        has_shares = change.sum() > 0 and not (
            mask.hides(counts).any() or mask.hides(expected).any()
        )
        names = load_places(self._session, self._saved.dataset).locations.names_of(
            cluster.locations
        )
        has_count, has_expected, has_baseline = (
            np.asarray(~np.isnan(values).all(axis=(0, 1)))
            for values in (counts, self._expected, baselines)
        )
        rows = [
            Row(
                location=id_,
                name=names[i],
                observed=mask.total(counts[:, :, i]) if has_count[i] else None,
                expected=mask.baseline(float(expected[i])) if has_expected[i] else None,
                baseline=mask.baseline(float(forecast[i])) if has_baseline[i] else None,
                share=float(change[i] / change.sum()) if has_expected[i] and has_shares else None,
                **self.rates([i]),
            )
            for i, id_ in enumerate(cluster.locations)
        ]
        return sorted(
            rows, key=lambda r: (-(r.share or 0), -(r.observed.low if r.observed else 0), r.name)
        )

    def rates(self, places: Sequence[int]) -> dict[str, Any]:
        """Of these of its locations, by the fields of `Row`. None gives a hidden count away."""
        counts, among = (cells[:, :, places] for cells in (self._cells[0], self._denominators))
        both, mask = ~np.isnan(counts + among), self._mask
        people, is_shown = self._populations[places].sum(), not mask.hides(counts).any()
        found: dict[str, Any] = {}
        if both.any():
            found["denominator"] = mask.total(among[both])
            if is_shown and not mask.hides(among[both]).any():
                found["percent"] = float(100 * counts[both].sum() / among[both].sum())
        if people > 0 and is_shown and not np.isnan(counts).all():
            found["per_100_000"] = float(100_000 * np.nansum(counts) / people)
        return found

    def series(self, periods: range) -> list[Series]:
        """For each of its streams. `expected` is given within its own span."""
        wider = replace(self.cluster, start=periods[0], end=periods[-1])
        dataset, ids = self._saved.dataset, self.cluster.locations
        streams = [s for s in wider.series_among(dataset.streams) if s in dataset.forecast_series]
        counts = panels.of_every_location(self._session, dataset, periods[0], periods[-1])
        counts = counts.of_streams(streams).at_locations(ids)
        forecast = self._forecast(wider).mapped(lambda p: p.of_streams(streams).at_locations(ids))
        lines = series_of(counts, forecast, self._mask)
        by_period = np.full((len(periods), len(lines)), np.nan)
        start = self.cluster.start - periods[0]
        known = ~np.isnan(self._expected).all(axis=2)
        held_to = np.where(known, np.nansum(self._expected, axis=2), np.nan)
        by_period[start : start + len(held_to)] = held_to[:, : len(lines)]
        if self._mask:
            by_period = np.where(by_period < self._mask.below, np.nan, np.round(by_period))
        return [replace(line, expected=by_period[:, i]) for i, line in enumerate(lines)]

    @cached_property
    def _stored(self) -> Panel:
        span = self.cluster.start, self.cluster.end
        return panels.of_every_location(self._session, self._saved.dataset, *span)

    @cached_property
    def _denominators(self) -> Floats:
        keys = map(denominator_of, self.cluster.series_among(self._stored.streams))
        return self._stored.at_locations(self.cluster.locations).of_series(list(keys)).values

    @cached_property
    def _populations(self) -> Floats:
        """Unknown for a stratum, which is not the whole population's."""
        locations = load_places(self._session, self._saved.dataset).locations
        people = () if self.cluster.strata else locations.properties.get("population", ())
        by_id = dict(zip(locations.ids, people, strict=False))
        return np.array([by_id.get(id_, np.nan) for id_ in self.cluster.locations])

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """Counts, and the baselines of those that are known, as [period, stream, location]."""
        cluster = self.cluster
        counts = cells_of(cluster, self._stored)
        baselines = cells_of(cluster, self._forecast(cluster).expected)
        return counts, np.where(np.isnan(counts), np.nan, baselines)

    @cached_property
    def _expected(self) -> Floats:
        """As in its figures, a count that was not compared is taken as expected."""
        counts, baselines = self._cells
        if self.expected is None:
            return np.full(counts.shape, np.nan)
        total = self.expected.low if self.expected.is_exact else self._unrounded
        taken = np.where(self.uncompared, self._mask.filled(counts), np.nan)
        baselines = np.where(self.uncompared, np.nan, self._due_by_now(baselines))
        if not np.nansum(baselines) > 0:
            # With nothing to share it by, it is known only for a single count.
            return np.where((counts.size == 1) & ~np.isnan(counts), total, np.nan)
        shared = baselines * max(total - np.nansum(taken), 0) / np.nansum(baselines)
        return np.where(self.uncompared, taken, shared)

    def _due_by_now(self, baselines: Floats) -> Floats:
        """Where its counts are still arriving, the scan held them to a share of these."""
        if "share" not in (self.cluster.details.get(NOWCAST) or {}):
            return baselines
        forecast = self._forecast(self.cluster)
        if not (isinstance(forecast, Shown) and (late := forecast.completeness())):
            return baselines
        due = cells_of(self.cluster, late.scaled(forecast).expected)
        return np.where(np.isnan(baselines), np.nan, due)

    def _forecast(self, cluster: Cluster) -> Forecast:
        periods, saved = range(cluster.start, cluster.end + 1), self._saved
        if saved.monitor is None or self.expected is None:
            return Forecast.unknown(
                panels.of_every_location(self._session, saved.dataset, cluster.end, cluster.end),
                periods,
            )
        return baselines_shown(self._session, saved.monitor, periods, self._mask, self.cluster.end)
