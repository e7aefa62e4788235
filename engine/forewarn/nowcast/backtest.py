"""Nowcasts made at past times, scored against what the counts came to."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn.data.revisions import Revisions
from forewarn.errors import InputError
from forewarn.nowcast.pace import PACES
from forewarn.nowcast.table import LEVELS, checked_delay, nowcast
from forewarn.nowcast.triangle import triangle_of
from forewarn.phrases import counted

if TYPE_CHECKING:
    import pandas as pd

MOST_NOWCASTS = 60


@dataclass(frozen=True)
class Horizon:
    """Means over the counts that had this age. Doing nothing takes the count so far as final."""

    horizon: int
    counts: int
    error: float  # absolute, of the median
    score: float  # the weighted interval score, which for doing nothing is its error
    error_doing_nothing: float
    coverage_50: float
    coverage_95: float


@dataclass(frozen=True)
class Backtest:
    nowcasts: int
    max_delay: int
    horizons: tuple[Horizon, ...]

    def mean(self, figure: str, horizons: int | None = None) -> float:
        """Over all the counts, or those of the first so many horizons."""
        rows = self.horizons[:horizons]
        return float(
            np.average([getattr(r, figure) for r in rows], weights=[r.counts for r in rows])
        )

    def summary(self) -> str:
        return (
            f"Over {counted(self.nowcasts, 'past nowcast')}, the mean error was "
            f"{self.mean('error'):.3g}, against {self.mean('error_doing_nothing'):.3g} for doing "
            f"nothing. The 95% band held {self.mean('coverage_95'):.0%} of the final counts."
        )

    def to_json(self) -> Json:
        return asdict(self)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each horizon."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.horizons))


def interval_score(quantiles: Floats, truth: Floats) -> Floats:
    """The weighted interval score (Bracher et al. 2021): the mean of 2 (1[y < q] - a) (q - y).

    The levels a of `LEVELS` are the last axis of `quantiles`.
    """
    above = quantiles - truth[..., None]
    return np.asarray((2 * ((above > 0) - np.array(LEVELS)) * above).mean(axis=-1))


def backtest(
    revisions: Revisions,
    max_delay: int | None = None,
    periods_summed: int = 1,
    country: str | None = None,
    *,
    most: int = MOST_NOWCASTS,
    times: Sequence[int] | None = None,
) -> Backtest:
    """At `times`, or else at the latest `most` reports whose counts have all had time to come."""
    now = int(revisions.reported_in[-1])
    max_delay = checked_delay(revisions, now, max_delay)
    times = _times(revisions, max_delay)[-most:] if times is None else times
    totals = np.zeros((max_delay, 6))
    for then in times:
        made = nowcast(revisions, max_delay, periods_summed, country, now=then)
        reported, quantiles = made.reported.values, made.quantiles
        truth = _truth(revisions, made.reported.periods, max_delay, periods_summed)
        keys = revisions.latest.streams
        layers = [keys.index(key) for key in made.reported.streams]
        truth = truth.reshape(len(truth), len(keys), -1)[:, layers]
        low, _, quarter, median, three_quarters, _, high = np.moveaxis(quantiles, -1, 0)
        figures = [
            np.ones_like(truth),
            np.abs(median - truth),
            interval_score(quantiles, truth),
            np.abs(reported - truth),
            (quarter <= truth) & (truth <= three_quarters),
            (low <= truth) & (truth <= high),
        ]
        sums = np.where(np.isnan(truth + reported), 0, figures).sum(axis=(2, 3)).T
        ages = made.as_of - np.array(made.reported.periods)
        totals[ages[ages < max_delay]] += sums[ages < max_delay]
    horizons = tuple(
        Horizon(age, int(counts), *(total / counts for total in rest))
        for age, (counts, *rest) in enumerate(totals.tolist())
        if counts
    )
    if not horizons:
        raise InputError("No past count was known before it was final, so there is none to test.")
    return Backtest(len(times), max_delay, horizons)


def _times(revisions: Revisions, max_delay: int) -> list[int]:
    calendar, reports = revisions.latest.calendar, np.unique(revisions.reported_in)
    fewest = PACES[calendar.cadence].fewest_reports
    ripe = reports[fewest:][reports[fewest:] <= min(reports[-1] - max_delay, revisions.latest.last)]
    if not len(ripe):
        raise InputError(
            f"A backtest needs {calendar.span(fewest)} of reports to learn from, and then "
            f"{calendar.span(max_delay + 1)} more to see what came. These were reported in "
            f"{calendar.span(len(reports))}."
        )
    return [int(period) for period in ripe]


def _truth(revisions: Revisions, periods: range, max_delay: int, periods_summed: int) -> Floats:
    """[period, series]: the sums of the counts as each stood `max_delay` periods after its own."""
    rows = len(periods) + periods_summed - 1
    final = triangle_of(revisions, periods[-1] + max_delay, max_delay, rows).at_max_delay[:rows]
    return np.array([final[row : row + periods_summed].sum(axis=0) for row in range(len(periods))])
