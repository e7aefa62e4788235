"""What a rating remembers of each run, and how that is thinned to one peak an episode."""

import zlib

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.data.results import Run

# A run's marks are rows of a score and a tag, one for each location of each cluster's core. The
# score is negated for all but the lead. None if the run scanned nothing.
Marks = Floats | None
SCORE, TAG, PERIOD = range(3)


def tag_of(direction: str, place: str | None) -> int:
    """Clusters with one tag are taken for one event, if they are near in time. None is the map."""
    return zlib.crc32(f"{direction} {place}".encode())


def marks_of(run: Run) -> Marks:
    """An extreme cluster's score is infinite: it is outside the budget, so it sets no bar."""
    if not run.scanned:
        return None
    rows = [
        (
            (-1 if rank else 1) * (np.inf if c.level == "extreme" else c.llr),
            tag_of(c.direction, id_),
        )
        for c in run.clusters
        for rank, id_ in enumerate((None,) if c.map_wide else c.core or c.locations[:1])
    ]
    return np.array(rows, dtype=float).reshape(-1, 2)


def is_peak(rows: Floats, episode: int) -> Bools:
    """Which rows of (score, tag, period) are leads, and the first highest of their tag within
    `episode` periods on either side. An extreme one is not, and nor is any beside it."""
    order = np.lexsort((rows[:, PERIOD], rows[:, TAG]))
    score, tag, period = rows[order].T
    highest = np.isfinite(score) & (score > 0)
    for step in range(1, len(rows)):
        near = (tag[step:] == tag[:-step]) & (period[step:] - period[:-step] <= episode)
        if not near.any():
            break
        later_wins = np.abs(score[step:]) > np.abs(score[:-step])
        highest[:-step] &= ~(near & later_wins)
        highest[step:] &= ~near | later_wins
    peaks = np.empty(len(rows), dtype=bool)
    peaks[order] = highest
    return peaks
