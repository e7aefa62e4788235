"""The counts that a forecast learns from: which periods, how cleaned, and who is left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from forewarn.arrays import Bools
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar, parse_moment
from forewarn.data.series import is_stream
from forewarn.errors import InputError
from forewarn.forecast import cleaning
from forewarn.forecast.robust import known_counts

FEWEST_PERIODS = {"hour": 14 * 24, "day": 14, "week": 4}
_LONGEST_REFERENCE = {"hour": 93 * 24, "day": 366, "week": 156}
_CLEANERS = {"standard": cleaning.standard, "paper": cleaning.paper}
_LENGTH_OF_A_DATE = len("2020-04-30")


class Excluded(NamedTuple):
    """Counts that say nothing of what is normal: a confirmed event, or a known artefact."""

    locations: tuple[str, ...]
    start: int
    end: int


def without(counts: Panel, excluded: Sequence[Excluded]) -> Panel:
    spans = [span for span in excluded if span.start <= counts.last and span.end >= counts.first]
    if not spans:
        return counts
    values = counts.values.copy()
    for span in spans:
        rows = slice(max(span.start - counts.first, 0), span.end - counts.first + 1)
        values[rows, :, np.isin(counts.locations, span.locations)] = np.nan
    return replace(counts, values=values)


@dataclass(frozen=True, eq=False)
class Training:
    counts: Panel  # cleaned; a series that is left out is all unknown
    unfit: Bools  # [stream, location]
    left_out: Mapping[str, str]

    @classmethod
    def of(cls, history: Panel, way: str, *, brief_lapses: bool = False) -> "Training":
        calendar, shape = history.calendar, history.values.shape
        counts = np.ascontiguousarray(history.values.reshape(shape[0], -1))
        silent = known_counts(counts) == 0
        reasons: dict[int, str] = {}
        if way != "none" and calendar.cadence == "hour":
            counts, reasons = _CLEANERS[way](counts, calendar.slots(np.array(history.periods)))
        elif way != "none":
            counts = cleaning.without_lapses(
                counts, calendar.slots(np.array(history.periods)), brief_too=brief_lapses
            )
        known, fewest = known_counts(counts), FEWEST_PERIODS[calendar.cadence] // 2
        for column in np.flatnonzero(known < fewest).tolist():
            if silent[column]:
                reasons[column] = "It has no counts in the training period."
            reasons.setdefault(column, f"It has under {calendar.span(fewest)} of usable counts.")
        unfit = np.zeros(counts.shape[1], dtype=bool)
        unfit[list(reasons)] = True
        if reasons:
            counts = np.where(unfit, np.nan, counts)
        return cls(
            replace(history, values=counts.reshape(shape)),
            unfit.reshape(shape[1:]),
            _by_location(history, reasons, silent.reshape(shape[1:])),
        )


def _by_location(history: Panel, reasons: Mapping[int, str], silent: Bools) -> dict[str, str]:
    """A stream that a location never reports is not worth a mention, unless it reports none."""
    found: dict[int, list[str]] = {}
    for column, reason in sorted(reasons.items()):
        stream, place = divmod(column, len(history.locations))
        if len(history.streams) == 1 or silent[:, place].all():
            found[place] = [reason]
        elif not silent[stream, place] and is_stream(name := history.streams[stream]):
            found.setdefault(place, []).append(f'Stream "{name}": {reason}')
    return {history.locations[place]: " ".join(found[place]) for place in sorted(found)}


def reference_periods(times: tuple[str, str], calendar: Calendar) -> range:
    """From the first time to the last, inclusive. A date at the end means all of that day."""
    end = parse_moment(times[1])
    if len(times[1]) <= _LENGTH_OF_A_DATE:
        end = end.replace(hour=23, minute=59, fold=1)
    periods = range(calendar.parse(times[0]), calendar.period_at(end) + 1)
    fewest, most = FEWEST_PERIODS[calendar.cadence], _LONGEST_REFERENCE[calendar.cadence]
    # Two weeks are an hour short when the clocks go forward.
    if not fewest - (calendar.cadence == "hour") <= len(periods) <= most:
        raise InputError(
            f"reference_period covers {calendar.span(len(periods))}, but must cover "
            f"{calendar.span(fewest)} to {calendar.span(most)}."
        )
    return periods


def known_span(history: Panel) -> int:
    """Periods from the first with any count to the end."""
    for row, values in enumerate(history.values):
        if not np.isnan(values).all():
            return len(history.values) - row
    return 0
