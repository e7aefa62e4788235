"""The population-based Poisson score (Kulldorff 1997): counts against each place's share."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import LONG_UNITS
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.monitor import Monitor
from forewarn.monitor.classic import WINDOWS_IN_STUDY
from forewarn.scan.scores.base import Score
from forewarn.scan.search import Comparison


class Population(Score):
    """Given baselines stand for the population at risk; otherwise it is the locations' own."""

    def __init__(self, monitor: Monitor, locations: Locations | None = None) -> None:
        super().__init__(monitor)
        self.looks_back = monitor.study_period or WINDOWS_IN_STUDY * monitor.max_window
        self._population = locations.properties.get("population") if locations else None
        self._censuses = locations.censuses if locations else None

    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        if baselines.given:
            return by_population(counts, baselines.expected.values)
        at_risk = self._at_risk(counts)
        lacking = ((counts.values > 0) & ~(at_risk > 0)).any(axis=(0, 1))
        if lacking.any():
            raise InputError(
                f'Location "{counts.locations[lacking.argmax()]}" has cases but no population. '
                f"Give it one above zero{' in the population file' if self._censuses else ''}."
            )
        return by_population(counts, at_risk)

    def _at_risk(self, counts: Panel) -> Floats:
        calendar, periods = counts.calendar, np.arange(counts.first, counts.last + 2)
        if self._censuses:
            edges = periods / 24 if calendar.unit == "hour" else calendar.local_days(periods)
            return self._censuses.person_days(edges)[:, None]
        if self._population is None:
            raise InputError(
                'The score "population" needs a population: give the locations a "population" '
                'column, or give baselines or a .pop file. The score "permutation" needs neither.'
            )
        if calendar.unit in LONG_UNITS:  # which differ in length
            return np.diff(calendar.local_days(periods))[:, None, None] * self._population
        return self._population


def by_population(counts: Panel, at_risk: Floats) -> Comparison:
    """Share each stream's total among the cells that have a count, in proportion to `at_risk`."""
    unknown = np.isnan(counts.values + at_risk)
    at_risk = np.where(unknown, np.nan, at_risk)
    totals = counts.values.sum(axis=(0, 2), where=~unknown)
    whole = at_risk.sum(axis=(0, 2), where=~unknown)
    rates = np.divide(totals, whole, out=np.zeros_like(totals), where=whole > 0)
    return Comparison(counts, at_risk * rates[:, None], totals=totals)
