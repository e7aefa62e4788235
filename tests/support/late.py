"""Made-up daily feeds whose cases are reported late."""

import numpy as np

from forewarn import Calendar, read_counts
from forewarn.files.source import Source

DAYS = Calendar("day")
MONDAY = DAYS.parse("2024-01-01")
DELAY = np.array([0.2, 0.3, 0.2, 0.15, 0.1, 0.05])


def arrivals(means, delay=DELAY, seed=0):
    """[day, age, location], from the mean of each [day, location]. `delay` may be shaped alike."""
    delay = np.asarray(delay)
    delay = delay[:, None] if delay.ndim == 1 else delay
    return np.random.default_rng(seed).poisson(np.asarray(means)[:, None] * delay)


def held_back(arrived, is_closed):
    """Reports of a closed [day, location] come on the next open day."""
    moved = np.pad(arrived, ((0, 0), (0, 7), (0, 0)))
    for age in range(moved.shape[1] - 1):
        waiting = moved[:, age] * is_closed[age : age + len(moved)]
        moved[:, age] -= waiting
        moved[:, age + 1] += waiting
    return moved


def versions(arrived, ids=None, through=None, first=MONDAY):
    """(location, period, period of the report, count) for each change, up to the day `through`."""
    ids = ids or [f"L{place}" for place in range(arrived.shape[2])]
    through = len(arrived) - 1 if through is None else through
    so_far, is_news = arrived.cumsum(axis=1), arrived != 0
    is_news[:, 0] = True
    return [
        (ids[place], first + day, first + day + age, int(so_far[day, age, place]))
        for day, age, place in np.argwhere(is_news).tolist()
        if day + age <= through
    ]


def csv_of(rows):
    lines = (f"{id_},{DAYS.label(day)},{DAYS.label(as_of)},{n}\n" for id_, day, as_of, n in rows)
    return "location,time,as_of,count\n" + "".join(lines)


def reading_of(rows, **options):
    return read_counts(Source(csv_of(rows).encode(), "late.csv"), options)
