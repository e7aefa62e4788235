"""How far counts usually stray from their baselines.

A count with mean e has variance e + d^2, where d^2 = 4 x e sqrt(e + 3/8) and x is its `excess`, as
in `forecast.band`. Arrays are [period, stream, location].
"""

import numpy as np

from forewarn.arrays import Floats, Ints, kernel
from forewarn.data.panel import Panel
from forewarn.data.scans import Learned
from forewarn.forecast.band import ANSCOMBE, POISSON_VARIANCE, Z_95, root
from forewarn.forecast.base import Forecast
from forewarn.forecast.weekly_changes import POOLED_ERRORS, weekly_excess

CORRELATION = 0.1  # of errors beyond chance, between two locations and between two periods
# Added to the map's d, as a share of e: on an ordinary day, beside a holiday, on one, and on a
# listed date.
SPECIAL_DAY_DEVIATION = np.array([0, 0.25, 0.5, 2])
_VARIANCE_OF_A_QUANTILE = 2.0  # a variance's relative error, squared, times n; by simulation


def learn(counts: Panel, kinds: Ints, *, by_location: bool) -> Learned:
    """Excesses as [hour of the day, stream, location]: the whole map's, and perhaps each one's."""
    a_day, a_week = counts.calendar.periods_in(1), counts.calendar.slots_per_week
    seen, hours = counts.values, _hours(counts)
    if kinds.any():
        seen = np.where(kinds[:, None, None] > 0, np.nan, seen)
    seen, streams = np.ascontiguousarray(seen), range(len(counts.streams))
    # The totals of each pair are over the same locations. The earlier of all pairs come first.
    totals = paired_totals(seen, a_week)
    pairs = len(totals) // 2
    paired_hours = np.tile(hours[a_week:], 2)
    whole = [weekly_excess(totals[:, [s]], pairs, paired_hours, a_day) for s in streams]
    errors = (~np.isnan(totals[pairs:])).any(axis=1).sum() / a_day
    learned = {"map_excess": np.stack(whole, 1), "errors": np.array(errors)}
    if by_location:
        own = [weekly_excess(seen[:, s], a_week, hours, a_day) for s in streams]
        learned["local_excess"] = np.stack(own, 1)
    return learned


@kernel
def paired_totals(counts: Floats, lag: int) -> Floats:
    """[2 x pair, stream]: for periods `lag` apart, the totals of the locations known in both."""
    pairs = max(len(counts) - lag, 0)
    totals = np.empty((2 * pairs, counts.shape[1]))
    for pair in range(pairs):
        for stream in range(counts.shape[1]):
            earlier, later, heard = 0.0, 0.0, False
            for place in range(counts.shape[2]):
                before, now = counts[pair, stream, place], counts[pair + lag, stream, place]
                if before + now >= 0:
                    earlier, later, heard = earlier + before, later + now, True
            totals[pair, stream] = earlier if heard else np.nan
            totals[pairs + pair, stream] = later if heard else np.nan
    return totals


def local_deviations(learned: Learned, counts: Panel, baselines: Forecast) -> Floats:
    """Each cell's d, as its band implies. Given baselines have none, so theirs is learned."""
    expected = baselines.expected.values
    if "local_excess" in learned:
        return _deviations(np.nan_to_num(learned["local_excess"][_hours(counts)]), expected)
    return deviations_of_band(expected.ravel(), baselines.upper.values.ravel()).reshape(
        expected.shape
    )


@kernel
def deviations_of_band(expected: Floats, upper: Floats) -> Floats:
    """d = sqrt((f - 1) e), where f is `band.dispersion`, or 1 if that is less or unknown."""
    deviations = np.empty(len(expected))
    for cell in range(len(expected)):
        reach = (np.sqrt(upper[cell] + ANSCOMBE) - np.sqrt(expected[cell] + ANSCOMBE)) / Z_95
        beyond = reach * reach / POISSON_VARIANCE - 1
        deviations[cell] = np.sqrt((beyond if beyond > 0 else 0.0) * expected[cell])
    return deviations


def map_deviations(learned: Learned, counts: Panel, expected: Floats, local: Floats) -> Floats:
    """[period, stream]: the d of the total of the cells that are known."""
    due, plain, squares = known_totals(*map(np.ascontiguousarray, (counts.values, expected, local)))
    from_parts = of_a_sum(plain, squares)
    if "map_excess" not in learned:
        return from_parts
    own = _deviations(learned["map_excess"][_hours(counts), :, 0], due)
    # The total strays at least as far as it would if its parts were independent.
    return np.where(np.isnan(own), from_parts, np.maximum(own, np.sqrt(squares)))


@kernel
def known_totals(counts: Floats, expected: Floats, deviations: Floats) -> Floats:
    """[3, period, stream]: the sums of e, d and d^2 over the cells with a count and a baseline."""
    totals = np.empty((3, counts.shape[0], counts.shape[1]))
    for period in range(counts.shape[0]):
        for stream in range(counts.shape[1]):
            due, plain, squares = 0.0, 0.0, 0.0
            for place in range(counts.shape[2]):
                mean, own = expected[period, stream, place], deviations[period, stream, place]
                if counts[period, stream, place] + mean >= 0:
                    due, plain, squares = due + mean, plain + own, squares + own * own
            totals[0, period, stream], totals[1, period, stream] = due, plain
            totals[2, period, stream] = squares
    return totals


@kernel
def location_totals(expected: Floats, deviations: Floats) -> tuple[Floats, Floats, Floats]:
    """[stream, location]: the sums of e and d^2. [stream]: the periods with any baseline."""
    periods, streams, locations = expected.shape
    due, squares = np.zeros((streams, locations)), np.zeros((streams, locations))
    forecast = np.zeros(streams)
    for period in range(periods):
        for stream in range(streams):
            known = 0
            for place in range(locations):
                mean, own = expected[period, stream, place], deviations[period, stream, place]
                due[stream, place] += mean if mean >= 0 else 0.0
                squares[stream, place] += own * own if own >= 0 else 0.0
                known += mean >= 0
            forecast[stream] += known > 0
    return due, squares, forecast


def of_a_sum(deviations: Floats, squares: Floats) -> Floats:
    """The d of a sum, from the sum of its parts' and that of their squares."""
    return np.sqrt(squares + CORRELATION * np.maximum(deviations**2 - squares, 0))


def estimation_error(learned: Learned, locations: int, windows: int) -> tuple[float, float]:
    """The relative variance of each location's own error in its variance, and of the shared one."""
    errors = max(float(learned.get("errors", 0)), windows)
    variance = _VARIANCE_OF_A_QUANTILE / errors
    return (errors / (errors + POOLED_ERRORS)) * variance, variance / locations


def _deviations(excess: Floats, expected: Floats) -> Floats:
    return np.sqrt(excess / POISSON_VARIANCE * root(expected) * expected)


def _hours(counts: Panel) -> Ints:
    calendar = counts.calendar
    return calendar.slots(np.arange(counts.first, counts.last + 1)) % calendar.periods_in(1)
