"""Whether a line is rising, steady or falling.

Its latest finished span, with count a, is held to the span before, with b. With exposures n and m,
which are the denominators or else 1, and p = n / (n + m):

    z = (a - (a + b) p) / sqrt(f (a + b) p (1 - p))

It is rising or falling if |z| >= 2 and the change is a tenth or more.

f is the scatter of the earlier spans about their trend, and is at least 1. With d the differences
of successive earlier z, at f = 1, it is median(d^2) / 3, over the median of chi-square. The z
themselves would not do: a long rise makes them all large, and would pass for noise.
"""

from dataclasses import dataclass
from statistics import median
from typing import Literal

import numpy as np

from forewarn.arrays import MEDIAN_OF_CHI_SQUARE, Floats
from forewarn.trends.lines import Line

Way = Literal["rising", "steady", "falling", "unknown"]
SPAN = {"hour": 168, "day": 7, "week": 2, "month": 3, "year": 1}
SPANS_READ = 14
_DEVIATIONS, _LEAST_CHANGE = 2, 0.1


@dataclass(frozen=True)
class Direction:
    way: Way
    last: int | None = None  # the last finished period
    change: float | None = None  # as a share of the span before


def direction_of(line: Line) -> Direction:
    """Missing counts could pass for a fall, and their return for a rise, so neither is said."""
    finished, span = (
        np.flatnonzero(~line.unfinished & ~np.isnan(line.least)),
        SPAN[line.calendar.unit],
    )
    if not len(finished):
        return Direction("unknown")
    stop = int(finished[-1]) + 1
    last, spans = line.first + stop - 1, min(stop // span, SPANS_READ)

    def by_span(values: Floats) -> Floats:
        return np.asarray(values[stop - spans * span : stop].reshape(spans, span).sum(axis=1))

    is_share = spans > 1 and bool((by_span(line.denominator)[-2:] > 0).all())
    counts = by_span(line.numerator if is_share else (line.least + line.most) / 2)
    exposure = by_span(line.denominator) if is_share else np.ones(spans)
    has_stopped = np.count_nonzero(~line.unfinished[stop:]) >= span
    if spans < 2 or has_stopped or np.isnan(counts[-2:]).any():
        return Direction("unknown", last)
    both, p = counts[1:] + counts[:-1], exposure[1:] / (exposure[1:] + exposure[:-1])
    z = (counts[1:] - both * p) / np.sqrt(np.maximum(both * p * (1 - p), 1e-9))
    before, now = counts[-2:] / exposure[-2:]
    change = float(now / before - 1) if before else None
    is_small = change is not None and abs(change) < _LEAST_CHANGE
    way: Way = "rising" if z[-1] > 0 else "falling"
    if abs(z[-1]) < _DEVIATIONS * np.sqrt(_scatter(z[:-1])) or is_small:
        way = "steady"
    lacked, lacks = by_span(line.missing + line.unfinished * 1.0)[-2:]
    stands = lacks == lacked or way == ("rising" if lacks > lacked else "falling")
    if not (is_share or stands):
        return Direction("unknown", last)
    is_exact = not np.isnan(by_span(line.count)[-2:]).any()
    return Direction(way, last, change if is_exact else None)


def _scatter(z: Floats) -> float:
    """By chance, successive z have a correlation of -1/2, so their difference has variance 3 f."""
    squares = np.diff(z) ** 2 / 3
    known = squares[np.isfinite(squares)].tolist()
    return max(median(known) / MEDIAN_OF_CHI_SQUARE, 1.0) if known else 1.0
