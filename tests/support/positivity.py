"""A made-up town whose clinics report positives among tests."""

from dataclasses import replace

import numpy as np

from forewarn.data.series import denominator_of
from tests.support import build

SIDE = 6
_SHIFTS = np.random.default_rng(0).uniform(-0.001, 0.001, (SIDE * SIDE, 2))
GEOGRAPHY = build.points(
    [(174.76 + 0.01 * x, -36.85 + 0.008 * y) for y in range(SIDE) for x in range(SIDE)] + _SHIFTS,
    geographic=True,
)
ROAD = [0, 7, 14, 21, 28]  # runs north-east
ROAD_IDS = {f"L{place:03}" for place in ROAD}
DRIVE = [4, 5, 11]  # where far more people are tested, at the usual positivity


def counts(days=70, risen=3, drive=False):
    """Along the road, positivity has tripled for the last `risen` days."""
    rng = np.random.default_rng(1)
    tests, rates = rng.poisson(60, (days, 1, SIDE * SIDE)), np.full((days, 1, SIDE * SIDE), 0.1)
    rates[days - risen :, :, ROAD] *= 3
    tests[-3:, :, DRIVE] *= 4 if drive else 1
    denominators = build.panel(tests, streams=(denominator_of("count"),))
    return replace(build.panel(rng.binomial(tests, rates)), parts=denominators)


def as_csv(panel):
    frame = panel.to_frame().assign(time=lambda rows: rows["time"].dt.date)
    renamed = frame.drop(columns="stream").rename(columns={"denominator": "tests"})
    return renamed.to_csv(index=False, float_format="%.0f")
