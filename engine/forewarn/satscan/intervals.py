"""A study period, cut into intervals as SaTScan cuts it."""

import math
from calendar import monthrange
from dataclasses import dataclass
from datetime import date

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.periods import DAYS_PER_YEAR, date_of, day_number
from forewarn.files.satscan.dates import PRECISIONS, Precision, parse_date, parse_generic, written
from forewarn.phrases import quoted
from forewarn.satscan.parameters import GENERIC, ParameterFile

_DAYS = {"year": DAYS_PER_YEAR, "month": DAYS_PER_YEAR / 12, "day": 1}
# By ProspectiveFrequencyType, from 1.
_DAYS_BETWEEN_ANALYSES = (1, 7, DAYS_PER_YEAR / 12, DAYS_PER_YEAR / 4, DAYS_PER_YEAR)


@dataclass(frozen=True, eq=False)
class Intervals:
    edges: Ints  # the first day of each, and the day after the last
    shortest: int = 1  # intervals in a window
    longest: int = 1
    step_days: float | None = None  # from one prospective analysis to the next
    generic: bool = False  # the days are then only numbers

    def written(self, first: int, last: int) -> tuple[str, str]:
        """The first and last days of these intervals, as SaTScan's tables have them."""
        write = str if self.generic else written
        return write(int(self.edges[first])), write(int(self.edges[last + 1]) - 1)

    def iso(self, first: int, last: int) -> tuple[str, str]:
        """The same, as ISO dates."""
        if self.generic:
            return self.written(first, last)
        return date_of(self.edges[first]).isoformat(), date_of(self.edges[last + 1] - 1).isoformat()


def intervals_of(prm: ParameterFile) -> Intervals:
    given = prm.parameters
    start, stop = _bound(prm, "StartDate", given.start_date), _bound(prm, "EndDate", given.end_date)
    if start >= stop:
        raise prm.refusal("StartDate is after EndDate.")
    generic = given.precision_case_times == GENERIC
    if given.analysis_type == 1:
        return Intervals(np.array([start, stop]), generic=generic)
    code, length = given.time_aggregation_units, given.time_aggregation_length
    if not given.precision_case_times:
        raise prm.refusal("an analysis over time needs dates, and PrecisionCaseTimes is 0.")
    if not code or not length:
        raise prm.refusal(
            "an analysis over time needs TimeAggregationUnits and TimeAggregationLength above 0."
        )
    if generic != (code == GENERIC):
        raise prm.refusal("generic time needs both PrecisionCaseTimes and TimeAggregationUnits 4.")
    if code > given.precision_case_times:
        raise prm.refusal("TimeAggregationUnits is finer than PrecisionCaseTimes.")
    unit = "day" if generic else PRECISIONS[code - 1]
    starts = _unit_starts(start, stop, unit)
    # Intervals are cut backwards from the end, and what is left over lengthens the first.
    edges = np.array([start, *starts[::length][-2::-1]])
    if len(edges) < 3:
        raise prm.refusal("TimeAggregationLength leaves fewer than two intervals.")
    most, units = given.max_temporal_size, len(starts) - 1 + (starts[-1] - start) / _DAYS[unit]
    if given.max_temporal_size_interpretation == 0:
        most = math.floor(units * most / 100 + 1e-9)
    if given.purely_temporal and most > math.ceil(units) / 2:
        raise prm.refusal(
            "MaxTemporalSize is over half the study period, which is the most for a purely "
            "temporal analysis."
        )
    shortest = -(-given.minimum_temporal_cluster_size // length)
    longest = min(int(most // length), len(edges) - 1)
    if longest < shortest:
        raise prm.refusal(
            "MaxTemporalSize leaves no window: it must cover MinimumTemporalClusterSize, and at "
            "least TimeAggregationLength."
        )
    step = length * _DAYS[unit]
    if kind := given.prospective_frequency_type:
        step = _DAYS_BETWEEN_ANALYSES[kind - 1] * given.prospective_frequency
    return Intervals(edges, shortest, longest, step if given.prospective else None, generic)


def _bound(prm: ParameterFile, name: str, text: str) -> int:
    """The first day of the study period, or the day after its last."""
    parse = parse_generic if prm.parameters.precision_case_times == GENERIC else parse_date
    try:
        day, precision = parse(text)
    except ValueError as error:
        raise prm.refusal(f"{name} {quoted(text)} {error}") from None
    if name == "EndDate":
        months = {"year": 12, "month": 1}.get(precision)
        day = _months_on(day, months) if months else day + 1
    code = prm.parameters.precision_case_times
    if code in (1, 2) and (date_of(day).day > 1 or (code == 1 and date_of(day).month > 1)):
        unit = PRECISIONS[code - 1]
        raise prm.refusal(f"{name} splits a {unit}, and PrecisionCaseTimes dates cases by {unit}.")
    return day


def _unit_starts(start: int, stop: int, unit: Precision) -> list[int]:
    """From `stop` backwards, one unit at a time, as far as `start`."""
    if unit == "day":
        return list(range(stop, start - 1, -1))
    months = 12 if unit == "year" else 1
    steps = range(int((stop - start) / _DAYS[unit]) + 2)
    return [day for step in steps if (day := _months_on(stop, -step * months)) >= start]


def _months_on(day: int, months: int) -> int:
    moment = date_of(day)
    year, month = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    return day_number(date(year, month + 1, min(moment.day, monthrange(year, month + 1)[1])))
