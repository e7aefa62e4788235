"""A nowcast as rows: quantiles of each recent count, or of sums of periods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.data.revisions import Revisions
from forewarn.data.series import EVERY_STRATUM, Series
from forewarn.errors import InputError
from forewarn.files.writing import columns_csv
from forewarn.nowcast.history import lateness
from forewarn.nowcast.model import Fit, fit
from forewarn.nowcast.pace import PACES
from forewarn.phrases import counted

if TYPE_CHECKING:
    import pandas as pd

LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
LONGEST_DELAY, LONGEST_SUM = 366, 52
_FEWEST_REPORTS = 3


@dataclass(frozen=True, eq=False)
class Nowcast:
    """What the latest counts will come to, `max_delay` periods after their own."""

    as_of: int  # the period of the newest report
    max_delay: int
    reported: Panel  # of the streams and their strata
    quantiles: Floats  # [period, stream, location, level of `LEVELS`]; NaN if the count is unknown
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> dict[str, Floats]:
        by_level = {f"q{level}": self.quantiles[..., i] for i, level in enumerate(LEVELS)}
        return {"reported": self.reported.values, **by_level}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cell: location, time, stream, reported, q0.025 to q0.975, any stratum."""
        frame = self.reported.frame_of(**self.columns)
        series = {key: Series.of(key) for key in self.reported.streams}
        if any(each.stratum for each in series.values()):
            frame["stratum"] = frame["stream"].map(lambda k: series[k].stratum or EVERY_STRATUM)
            frame["stream"] = frame["stream"].map(lambda key: series[key].stream)
        return frame

    def to_csv(self) -> Iterator[str]:
        return columns_csv(self.reported, self.columns)


def nowcast(
    revisions: Revisions,
    max_delay: int | None = None,
    periods_summed: int = 1,
    country: str | None = None,
    now: int | None = None,
) -> Nowcast:
    """The last `max_delay` periods, from the reports up to the period `now`: by default, all."""
    calendar, reported_in = revisions.latest.calendar, revisions.reported_in
    reports = np.unique(reported_in if now is None else reported_in[reported_in <= now])
    if len(reports) < _FEWEST_REPORTS:
        raise InputError(
            f"These counts were reported in only {counted(len(reports), calendar.unit)}, and "
            f"learning their delay takes at least {_FEWEST_REPORTS}. History that came all at once "
            "teaches nothing about delay."
        )
    now = int(reports[-1])
    max_delay = checked_delay(revisions, now, max_delay)
    if not 1 <= periods_summed <= LONGEST_SUM:
        raise InputError(f"A sum is of 1 to {LONGEST_SUM} periods, not {periods_summed}.")
    made = table_of(fit(revisions, now, max_delay, country), revisions, periods_summed)
    pace, notes, waits = PACES[calendar.cadence], [], np.diff(reports)
    if now - reports[0] < max(pace.fewest_reports, max_delay):
        notes.append(
            f"Reports have been followed for only {calendar.span(now - int(reports[0]))}, so the "
            "longer delays are hardly known, and the nowcast may be too low."
        )
    if waits[-1] > 2 * max(pace.longest_pause, waits[:-1].max()):
        notes.append(
            f"The newest report is of {calendar.label(now)}, {calendar.span(int(waits[-1]))} after "
            "the one before it. Check that date, since the nowcast is made as of then."
        )
    return replace(made, notes=tuple(notes))


def checked_delay(revisions: Revisions, now: int, max_delay: int | None) -> int:
    if max_delay is None:
        return lateness(revisions, now).max_delay
    if not 1 <= max_delay <= LONGEST_DELAY:
        raise InputError(
            f"The longest delay must be 1 to {LONGEST_DELAY} periods, not {max_delay}."
        )
    return max_delay


def table_of(fitted: Fit, revisions: Revisions, periods_summed: int) -> Nowcast:
    """It ends at the last period that has a count: a feed may run some periods behind."""
    grid, pace = revisions.latest, PACES[revisions.latest.calendar.cadence]
    has_counts = ~np.isnan(fitted.latest[: pace.rows - LONGEST_SUM]).all(axis=1)
    if not has_counts.any():
        raise InputError(
            "No count is recent enough to nowcast. The newest report is of "
            f"{grid.calendar.label(fitted.now)}, long after the last count."
        )
    youngest = int(has_counts.argmax())
    first = max(fitted.now - youngest - fitted.max_delay + 1, grid.first)
    ages = np.arange(fitted.now - first, youngest - 1, -1)

    def add(values: Floats) -> Floats:
        apart = np.arange(values.shape[-2]) - ages[:, None]
        return np.asarray(((apart >= 0) & (apart < periods_summed)).astype(float) @ values)

    is_unknown = add(np.isnan(fitted.latest).astype(float)) > 0
    reported = np.where(is_unknown, np.nan, add(np.nan_to_num(fitted.latest)))
    quantiles = np.where(is_unknown[..., None], np.nan, fitted.quantiles(add, LEVELS))
    shape = (len(ages), *grid.values.shape[1:])
    counts = Panel(grid.calendar, first, grid.streams, grid.locations, reported.reshape(shape))
    layers = [at for at, key in enumerate(grid.streams) if not Series.of(key).is_denominator]
    counts = counts.of_series([grid.streams[layer] for layer in layers])
    return Nowcast(fitted.now, fitted.max_delay, counts, quantiles.reshape(*shape, -1)[:, layers])
