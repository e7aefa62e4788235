"""The Bernoulli score (Kulldorff 1997): cases among a denominator, such as positives among tests.

A cell of n people is expected to hold n C / N cases, where the study period has C among N.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.results import OF_A_SHARE, Run
from forewarn.data.series import Series
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast
from forewarn.monitor import Monitor
from forewarn.monitor.classic import WINDOWS_IN_STUDY
from forewarn.phrases import counted, listed
from forewarn.scan.limits import Limits
from forewarn.scan.regions.tree import Regions
from forewarn.scan.scores.base import Score
from forewarn.scan.scores.population import by_population
from forewarn.scan.search import Comparison

NO_DENOMINATORS = (
    'The score "bernoulli" needs a denominator for each count, such as the number of tests. Name '
    "its column when the counts are read: --column denominator=NAME."
)
_LEAST_CORRELATION, _MOST_CORRELATION, _LEAST_RATE = 1e-9, 0.5, 1e-9


class Bernoulli(Score):
    def __init__(self, monitor: Monitor, locations: Locations | None = None) -> None:
        super().__init__(monitor)
        self.looks_back = monitor.study_period or WINDOWS_IN_STUDY * monitor.max_window

    def compare(self, counts: Panel, baselines: Forecast) -> Comparison:
        people = _people(counts)
        alone = (counts.values > 0) & np.isnan(people)
        lately = alone[-self._monitor.max_window :]
        notes: tuple[str, ...] = ()
        if lately.any():
            streams = [Series.of(counts.streams[s]).name for s in np.unique(lately.nonzero()[1])]
            which = f" of {listed(streams)}" if len(counts.streams) > 1 else ""
            notes = (
                f"Left out, with no denominator: {counted(int(lately.sum()), 'count')}{which}.",
            )
        return replace(by_people(counts, people), notes=notes)

    def find(
        self, counts: Panel, baselines: Forecast, regions: Regions, limits: Limits, *, heat: bool
    ) -> Run:
        run = super().find(counts, baselines, regions, limits, heat=heat)
        clusters = (replace(c, details={**c.details, **OF_A_SHARE}) for c in run.clusters)
        return replace(run, clusters=tuple(clusters))


def by_people(counts: Panel, people: Floats) -> Comparison:
    """`people` is each cell's cases plus controls. A cell that lacks either is left out."""
    people = people + 0 * counts.values
    return replace(by_population(counts, people), people=people)


def simulated_cases(counts: Panel, replicates: int, random: np.random.Generator) -> Iterator[Panel]:
    """Counts like these among the same people, with no cluster in them.

    A cell's rate r is its location's times its period's, over the whole map's. Its cases are
    beta-binomial, of variance n r (1 - r) (1 + (n - 1) rho), with rho found by moments.
    """
    known = ~np.isnan(counts.values + _people(counts))
    cases, people = (np.where(known, v, 0) for v in (counts.values, _people(counts)))
    by_place, by_period, overall = (
        cases.sum(axes, keepdims=True) / np.maximum(people.sum(axes, keepdims=True), 1)
        for axes in (0, 2, (0, 2))
    )
    rate = by_place * by_period / np.maximum(overall, _LEAST_RATE)
    rate = np.clip(rate, _LEAST_RATE, 1 - _LEAST_RATE)
    variance = people * rate * (1 - rate)
    excess = ((cases - people * rate) ** 2 - variance).sum()
    correlation = excess / max((variance * (people - 1)).sum(), 1)
    certainty = 1 / np.clip(correlation, _LEAST_CORRELATION, _MOST_CORRELATION) - 1
    for _ in range(replicates):
        rates = random.beta(rate * certainty, (1 - rate) * certainty)
        drawn = random.binomial(people.astype(np.int64), rates)
        yield replace(counts, values=np.where(known, drawn, np.nan))


def _people(counts: Panel) -> Floats:
    if (denominators := counts.denominators) is None:
        raise InputError(NO_DENOMINATORS)
    # No file may give more cases than people, but a planted outbreak or a stand-in can.
    return np.asarray(np.maximum(denominators, counts.values))
