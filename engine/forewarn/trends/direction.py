"""Whether a line is rising, steady or falling.

Its latest finished span, with count a, is held to the span before, with b. With exposures n and m,
which are the denominators or else 1, and p = n / (n + m):

    z = (a - (a + b) p) / sqrt(f (a + b) p (1 - p))

f is the median of that z squared, at f = 1, over earlier pairs of spans, over its median by chance,
and is at least 1. It is rising or falling if |z| >= 2 and the change is a tenth or more.
"""

from dataclasses import dataclass
from statistics import median
from typing import Literal

import numpy as np

from forewarn.arrays import MEDIAN_OF_CHI_SQUARE, Floats
from forewarn.trends.lines import Line

Way = Literal["rising", "steady", "falling", "unknown"]
SPAN = {"hour": 168, "day": 7, "week": 2, "month": 3, "year": 1}
_DEVIATIONS, _LEAST_CHANGE, _EARLIER_SPANS = 2, 0.1, 12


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
    last, spans = line.first + stop - 1, min(stop // span, 2 + _EARLIER_SPANS)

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
    earlier = z[:-1][np.isfinite(z[:-1])]
    noise = max(median((earlier**2).tolist()) / MEDIAN_OF_CHI_SQUARE, 1) if len(earlier) else 1
    before, now = counts[-2:] / exposure[-2:]
    change = float(now / before - 1) if before else None
    way: Way = "rising" if z[-1] > 0 else "falling"
    if abs(z[-1]) < _DEVIATIONS * np.sqrt(noise) or abs(change or float(now > 0)) < _LEAST_CHANGE:
        way = "steady"
    lacked, lacks = by_span(line.missing + line.unfinished * 1.0)[-2:]
    stands = lacks == lacked or way == ("rising" if lacks > lacked else "falling")
    if not (is_share or stands):
        return Direction("unknown", last)
    is_exact = not np.isnan(by_span(line.count)[-2:]).any()
    return Direction(way, last, change if is_exact else None)
