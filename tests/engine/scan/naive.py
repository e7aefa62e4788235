"""Slow, obvious twins of the regions and the scan. Nothing here imports the engine."""

import cmath
import math
from itertools import product
from typing import NamedTuple

import numpy as np


class Cylinder(NamedTuple):
    llr: float
    direction: str
    members: frozenset
    start: int  # rows of the counts, inclusive
    end: int
    observed: float
    expected: float


def chains(xy, most=None, radius=None):
    """For each centre, its neighbours from the nearest."""
    result = []
    for centre, here in enumerate(xy):
        order = sorted((math.dist(here, p), i != centre, *p, i) for i, p in enumerate(xy))
        result.append([key[-1] for key in order if radius is None or key[0] <= radius][:most])
    return result


def circles(xy, most=None, radius=None):
    return {frozenset(c[: k + 1]) for c in chains(xy, most, radius) for k in range(len(c))}


def elliptic_chains(xy, shape, angles, most=None, radius=None):
    """For each centre and then each angle, the locations by their short semi-axis."""
    result = []
    for (centre, here), turn in product(enumerate(xy), range(angles)):
        spin = cmath.exp(-1j * math.pi * turn / angles)
        turned = [complex(x - here[0], y - here[1]) * spin for x, y in xy]
        minors = [math.hypot(z.real / shape, z.imag) for z in turned]
        order = sorted(range(len(xy)), key=lambda i: (i != centre, minors[i]))
        result.append([i for i in order if radius is None or minors[i] <= radius][:most])
    return result


def rectangles(xy, grid):
    """Each rectangle as its cells and its locations."""
    low, high = np.min(xy, axis=0), np.max(xy, axis=0)
    homes = [[min(int(v * grid), grid - 1) for v in (p - low) / (high - low)] for p in xy]
    sides = [range(a, b + 1) for a in range(grid) for b in range(a, min(a + grid // 2, grid))]
    return [
        (
            frozenset(row * grid + column for column in columns for row in rows),
            frozenset(i for i, (x, y) in enumerate(homes) if x in columns and y in rows),
        )
        for columns, rows in product(sides, sides)
    ]


def ratio(count, expected, total=None):
    inside = count * math.log(count / expected) if count else 0.0
    if total is None:
        return inside + expected - count
    rest = total - count
    return inside + (rest * math.log(rest / (total - expected)) if rest else 0.0)


def cylinders(counts, expected, members, windows, totals=None):
    """Both directions of each window. Arrays are [period, stream, location]."""
    for (start, end), direction in product(windows, ("busier", "quieter")):
        llr = observed = baseline = 0.0
        for stream in range(counts.shape[1]):
            cells = product(range(start, end + 1), [stream], sorted(members))
            known = [cell for cell in cells if not math.isnan(counts[cell] + expected[cell])]
            c, e = sum(counts[cell] for cell in known), sum(expected[cell] for cell in known)
            if abs(c - e) > 1e-9 and (c > e) == (direction == "busier"):
                llr += ratio(c, e, None if totals is None else totals[stream])
                observed, baseline = observed + c, baseline + e
        yield Cylinder(llr, direction, members, start, end, observed, baseline)


def latest_windows(periods, longest):
    return [(periods - length, periods - 1) for length in range(1, longest + 1)]


def without_overlap(candidates, direction="both", most=10):
    kept = []
    for one in sorted(candidates, key=lambda c: (-round(c.llr, 9), len(c.members))):
        clear = all(
            one.members.isdisjoint(other.members)
            or max(one.start - other.end, other.start - one.end) > 1
            for other in kept
        )
        if one.llr > 1e-9 and direction in ("both", one.direction) and clear:
            kept.append(one)
    return kept[:most]


def heat(counts, expected, regions, windows, units):
    """`regions` holds pairs of units and locations."""
    means = []
    for _, members in regions:
        found = cylinders(counts, expected, members, windows)
        means.append(sum(c.llr * (1 if c.direction == "busier" else -1) for c in found))
    return [
        np.mean([mean for mean, (held, _) in zip(means, regions, strict=True) if unit in held])
        / len(windows)
        for unit in range(units)
    ]
