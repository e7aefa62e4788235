"""What a rating remembers of each run, and how that is thinned to one peak an episode."""

import zlib
from collections.abc import Mapping

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel
from forewarn.data.results import Cluster, Run

# A run's marks are rows of (score, tag, in a wave), one for each location of each cluster's core.
# The score is negated for all but the lead. None if the run scanned nothing.
Marks = Floats | None
SCORE, TAG, IN_A_WAVE, PERIOD = range(4)
WIDTH = 3  # of a mark, which has no period
PLACE_TAGS, _STREAM_TAGS = 2**32, 2**21  # a float holds both exactly


def tag_of(cluster: Cluster, place: str | None) -> int:
    """Clusters with one tag are taken for one event, if they are near in time. None is the map."""
    return zlib.crc32(f"{cluster.direction} {place}".encode()) + stream_tag(cluster) * PLACE_TAGS


def stream_tag(cluster: Cluster) -> int:
    return zlib.crc32(cluster.stream.encode()) % _STREAM_TAGS if cluster.stream else 0


def marks_of(run: Run) -> Marks:
    """An extreme cluster's score is infinite: it is outside the budget, so it sets no bar.

    A local cluster is in a wave if the whole map outscores it in its stream.
    """
    if not run.scanned:
        return None
    rows, whole = [], [cluster for cluster in run.clusters if cluster.map_wide]
    for cluster in (cluster for cluster in run.clusters if not cluster.rule):
        wave = max((other.llr for other in whole if other.stream == cluster.stream), default=0)
        score = np.inf if cluster.level == "extreme" else cluster.llr
        places = (None,) if cluster.map_wide else cluster.core or cluster.locations[:1]
        for rank, id_ in enumerate(places):
            tag = tag_of(cluster, id_)
            rows.append((-score if rank else score, tag, cluster.llr < wave))
    return np.array(rows, dtype=float).reshape(-1, WIDTH)


def peaks_among(marks: Mapping[int, Floats], episode: int) -> Floats:
    """The marks that are peaks, with their periods."""
    periods = np.repeat(list(marks), [len(own) for own in marks.values()])
    rows = np.column_stack([np.concatenate([np.empty((0, WIDTH)), *marks.values()]), periods])
    return rows[is_peak(rows, episode)]


def held(marks: Mapping[int, Floats], start: int, stop: int) -> list[int]:
    """The periods of this span that have marks, in order."""
    if len(marks) < stop - start:  # a young monitor asks at every period
        return sorted(period for period in marks if start <= period < stop)
    return [period for period in range(start, stop) if period in marks]


class SlidingPeaks:
    """The peaks of a span that moves on. Only those within an episode of its ends can change."""

    def __init__(self, marks: Mapping[int, Floats], episode: int) -> None:
        self._marks, self._episode = marks, episode
        self._span, self._peaks = range(0), np.empty((0, WIDTH + 1))

    def changed_at(self, period: int) -> None:
        if period < self._span.stop:
            self._span = range(0)

    def between(self, start: int, stop: int) -> Floats:
        """As `peaks_among` gives them, for these periods alone."""
        old, episode = self._span, self._episode
        first, end = start + episode, old.stop - episode
        if old and old.start <= start and old.stop <= stop and first <= end:
            front, back = self._afresh(start, first + episode), self._afresh(end - episode, stop)
            parts = (front, start, first), (self._peaks, first, end), (back, end, stop)
            self._peaks = np.concatenate(
                [rows[slice(*rows[:, PERIOD].searchsorted(ends))] for rows, *ends in parts]
            )
        else:
            self._peaks = self._afresh(start, stop)
        self._span = range(start, stop)
        return self._peaks

    def _afresh(self, start: int, stop: int) -> Floats:
        marks = self._marks
        return peaks_among({p: marks[p] for p in held(marks, start, stop)}, self._episode)


def is_peak(rows: Floats, episode: int) -> Bools:
    """Which marks, with their periods, are leads, and the first highest of their tag within
    `episode` periods on either side. An extreme one is not, and nor is any beside it."""
    order = np.lexsort((rows[:, PERIOD], rows[:, TAG]))
    return _unbeaten(np.ascontiguousarray(rows), order, episode)


@kernel
def _unbeaten(rows: Floats, order: Ints, episode: int) -> Bools:
    """`order` is by tag, and then by period."""
    peaks = np.zeros(len(rows), dtype=np.bool_)
    for place, row in enumerate(order):
        score = rows[row, SCORE]
        peaks[row] = 0 < score < np.inf
        for step in (-1, 1):
            other = place + step
            while peaks[row] and 0 <= other < len(order):
                rival = rows[order[other]]
                if rival[TAG] != rows[row, TAG] or abs(rival[PERIOD] - rows[row, PERIOD]) > episode:
                    break
                peaks[row] = abs(rival[SCORE]) < score if step < 0 else abs(rival[SCORE]) <= score
                other += step
    return peaks
