"""The complete stage: the share of each recent count that has arrived, and what a scan makes of it.

Counts are scanned as they were reported. A baseline e with variance e + d^2, of which the share p
is due by now, becomes p e, with the variance

    p e + p^2 d^2 + x e^1.5,

where x is how far past counts of that age strayed from their share, beyond a binomial's chance.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import Panel, places_of
from forewarn.data.revisions import Revisions
from forewarn.data.series import Series, denominator_of
from forewarn.errors import TooLargeError
from forewarn.forecast.band import POISSON_VARIANCE, band_of_variance, dispersion
from forewarn.forecast.base import Forecast
from forewarn.nowcast.history import lateness, too_few
from forewarn.nowcast.model import Fit, fit
from forewarn.nowcast.pace import PACES
from forewarn.nowcast.spread import POOLED_ERRORS

# Counts are incomplete while they are further than this from their final total, as a share of it.
INCOMPLETE_BEYOND = 0.1
_NEGLIGIBLE = 0.02
LEAST_SHARE = 0.05  # or the first case to arrive would be infinitely surprising
LEAST_SHARE_TO_TRAIN_ON = 0.25
BAND = (0.025, 0.975)
ON_TIME = "Counts are all but complete when they first arrive."


class Completeness:
    def __init__(self, revisions: Revisions, fitted: Fit) -> None:
        grid = revisions.latest
        self.fitted, self.now, self.calendar = fitted, fitted.now, grid.calendar
        self.series, self.locations = grid.streams, grid.locations
        # A silence that lasts is a fault, which the screen must be left to find.
        is_faulty = fitted.silent_for > PACES[grid.calendar.cadence].longest_pause
        self._shares = np.where(is_faulty, fitted.usual_shares, fitted.shares)  # [age, series]
        self._sizes = fitted.levels.mean(axis=0) + 1e-6

    @property
    def first(self) -> int:
        """The earliest period that may still change."""
        return self.now - self.fitted.max_delay + 1

    @cached_property
    def is_material(self) -> bool:
        lacking = np.abs(1 - self._shares) * ~np.isnan(self.fitted.latest[: len(self._shares)])
        overall = lacking @ self._sizes / self._sizes.sum()
        return bool(overall.max() > _NEGLIGIBLE or lacking.max() > INCOMPLETE_BEYOND)

    def columns(self, series: Sequence[str] | None, locations: Sequence[str] | None) -> Ints:
        """Where those that it knows are among the fit's series. None is all."""
        layers, places = (
            np.array([place[n] for n in wanted if n in place], dtype=np.int64)
            for place, wanted in (
                (places_of(self.series), self.series if series is None else series),
                (places_of(self.locations), self.locations if locations is None else locations),
            )
        )
        return np.ravel(layers[:, None] * len(self.locations) + places)

    def complete_through(self, columns: Ints) -> int:
        """The last period up to which the total of these series is complete."""
        incomplete = np.flatnonzero(np.abs(1 - self._of_total(columns)) > INCOMPLETE_BEYOND)
        return self.now - 1 - int(incomplete[-1]) if len(incomplete) else self.now

    def share(self, columns: Ints, periods: range) -> float:
        """Of their total over these periods."""
        return float(np.mean(self._of_total(columns)[self._ages(periods)]))

    def band(self, columns: Ints, periods: range) -> tuple[float, float, float]:
        """Of the same total: what came within the longest delay, and the 95% band of what will."""
        first, last = self.now - periods[-1], self.now - periods[0]

        def add(values: Floats) -> Floats:
            own = values[..., max(first, 0) : max(last + 1, 0), columns]
            return np.asarray(own.sum(axis=(-2, -1), keepdims=True))

        low, high = self.fitted.quantiles(add, BAND).ravel().tolist()
        return float(add(np.nan_to_num(self.fitted.at_max_delay)).item()), low, high

    def completed(self, counts: Panel) -> Panel:
        """To learn from, and never to scan: each count over its share, if enough has arrived."""
        if counts.last < self.first:
            return counts
        shares = self._like(counts, self._due, 1)
        values = counts.values / np.where(shares < LEAST_SHARE_TO_TRAIN_ON, np.nan, shares)
        return replace(counts, values=values, parts=counts.parts and self.completed(counts.parts))

    def scaled(self, baselines: Forecast) -> Forecast:
        """What is due by now."""
        full = baselines.expected
        if full.last < self.first:
            return baselines
        shares = np.maximum(self._like(full, self._due, 1), LEAST_SHARE)
        expected = shares * full.values
        beyond = np.maximum(dispersion(full.values, baselines.upper.values) - 1, 0)
        strays = self._like(full, self._excess, 0) * np.sqrt(full.values)
        variance = POISSON_VARIANCE * (1 + shares * beyond + strays / shares)
        lower, upper = band_of_variance(expected, variance)
        lower = np.minimum(lower, shares * baselines.lower.values)
        lines = {"expected": expected, "lower": lower, "upper": upper}
        panels = {
            name: replace(panel, values=np.where(shares == 1, panel.values, lines[name]))
            for name, panel in zip(lines, (full, baselines.lower, baselines.upper), strict=True)
        }
        return replace(baselines, **panels)  # type: ignore[arg-type]

    @cached_property
    def _due(self) -> Floats:
        """The shares by which baselines shrink. One that follows a denominator has already."""
        shares = self._shares.reshape(len(self._shares), len(self.series), -1)
        due, layer = shares.copy(), places_of(self.series)
        for key, own in layer.items():
            if Series.of(key).is_denominator:
                due[:, own] = 1
            elif (among := layer.get(denominator_of(key))) is not None:
                due[:, own] /= np.maximum(shares[:, among], LEAST_SHARE)
        return np.asarray(due.reshape(self._shares.shape))

    @cached_property
    def _excess(self) -> Floats:
        """x, as [age, series], from the hindcasts whose counts are complete by now."""
        fitted = self.fitted
        hindcasts, ages = fitted.past_shares.shape[:2]
        ages_now = np.arange(hindcasts)[::-1, None] + np.arange(ages)
        final = fitted.latest[: hindcasts + ages].copy()
        final[:ages] += fitted.to_come.net
        final[:ages][np.abs(1 - fitted.shares) > INCOMPLETE_BEYOND] = np.nan
        final, shares = np.maximum(final[ages_now], 0), fitted.past_shares
        beyond = (fitted.past_counts - shares * final) ** 2 - final * shares * np.abs(1 - shares)
        sizes = beyond / (final + 1) ** 1.5
        weights = fitted.weights[:, None, None] * ~np.isnan(sizes)
        total, number = (weights * np.nan_to_num(sizes)).sum(axis=0), weights.sum(axis=0)
        shared = total.sum(axis=1, keepdims=True) / (number.sum(axis=1, keepdims=True) + 1e-9)
        return np.asarray(np.maximum(total + POOLED_ERRORS * shared, 0) / (number + POOLED_ERRORS))

    def _of_total(self, columns: Ints) -> Floats:
        """[age]: the share of these series together."""
        if not len(columns):
            return np.ones(len(self._shares))
        return np.asarray(
            self._shares[:, columns] @ self._sizes[columns] / self._sizes[columns].sum()
        )

    def _ages(self, periods: range) -> Ints:
        ages = self.now - np.arange(periods.start, periods.stop)
        return np.clip(ages, 0, self.fitted.max_delay)

    def _like(self, panel: Panel, by_age: Floats, otherwise: float) -> Floats:
        """From [age, series], shaped as the panel is."""
        values = by_age.reshape(len(by_age), len(self.series), -1)
        own = Panel(self.calendar, 0, self.series, self.locations, values)
        values = own.of_series(panel.streams).at_locations(panel.locations).values
        return np.asarray(np.nan_to_num(values, nan=otherwise)[self._ages(panel.periods)])


def completeness_of(revisions: Revisions, country: str | None = None) -> Completeness | str:
    """As of the newest report. Or else why there is none, as a sentence."""
    calendar, now = revisions.latest.calendar, int(revisions.reported_in[-1])
    late, fewest = lateness(revisions, now), PACES[calendar.cadence].fewest_reports
    if late.periods < fewest:
        return too_few(late.periods, calendar.unit, fewest)
    try:
        found = Completeness(revisions, fit(revisions, now, late.max_delay, country))
    except TooLargeError as error:
        return str(error)
    return found if found.is_material else ON_TIME


def may_be_late(revisions: Revisions, now: int) -> bool:
    """Quick. If it is false, `completeness_of` finds none at `now`."""
    fewest = PACES[revisions.latest.calendar.cadence].fewest_reports
    return lateness(revisions, now).periods >= fewest
