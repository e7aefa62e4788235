"""The reporting triangle: each recent count, as it stood in each period after its own."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import ABSENT, SUPPRESSED
from forewarn.data.periods import Calendar
from forewarn.data.revisions import Revisions

_NEVER = np.iinfo(np.int32).max
# A first report of this many periods at once is history being loaded.
_FEWEST_IN_A_LOAD = 3
# A count that was once this far above its present value was mistyped, not revised.
_MISTYPED_TIMES, _MISTYPED_BY = 3, 20
# The periods that show when reports usually come, and the share of one by which they may vary.
_PERIODS_COMPARED, _LEEWAY = 8, 1 / 14


@dataclass(frozen=True, eq=False)
class Triangle:
    """A series is one stream at one location, and series run through the locations first.

    A count's age is the number of periods from its own to the one in which it is looked at.
    """

    calendar: Calendar
    now: int  # the period of the newest report
    # [row, age, series]: the last row is `now`, and ages run from 0 to the longest delay. NaN is
    # unknown, or was not watched as it came in.
    known: Floats
    latest: Floats  # [period, series]: the present counts. The last period is `now`
    at_max_delay: Floats  # the same, without what came after the longest delay

    @property
    def max_delay(self) -> int:
        return int(self.known.shape[1]) - 1

    @property
    def first(self) -> int:
        """The first period of `latest`."""
        return self.now - len(self.latest) + 1


def triangle_of(revisions: Revisions, now: int, max_delay: int, rows: int) -> Triangle:
    """From the reports of periods up to `now`. It holds `rows + max_delay` periods."""
    first, series = now - rows - max_delay + 1, revisions.latest.values[0].size
    cells = revisions.cells + (revisions.latest.first - first) * series
    state = np.full((rows + max_delay, series), float(ABSENT))
    wanted = (cells >= 0) & (cells < state.size) & (revisions.reported_in <= now)
    cells, values = cells[wanted], revisions.values[wanted]
    reported_in = _in_step(revisions, first, now)
    reported = reported_in[wanted] - first
    known = np.empty((rows, max_delay + 1, series))
    ends = np.searchsorted(reported, np.arange(rows) + max_delay, "right").tolist()
    for row, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        state.ravel()[cells[start:end]] = values[start:end]  # of several, the last stands
        known[row] = _settled(state[row : row + max_delay + 1], revisions)[::-1]
    latest = _settled(state, revisions)
    watched_from = _watched_from(cells, reported, state.shape)
    watched_from = np.maximum(watched_from, reported_in[0] - first)
    for age in range(max_delay + 1):
        periods = slice(max_delay - age, max_delay - age + rows)
        unwatched = np.arange(rows)[:, None] + max_delay < watched_from[periods]
        mistyped = known[:, age] > _MISTYPED_TIMES * latest[periods] + _MISTYPED_BY
        known[:, age][unwatched | mistyped] = np.nan
    at_max_delay = np.concatenate([known[:-1, -1], known[-1, ::-1]])
    at_max_delay = np.where(np.isnan(at_max_delay), latest, at_max_delay)
    return Triangle(revisions.latest.calendar, now, known, latest, at_max_delay)


def _in_step(revisions: Revisions, first: int, now: int) -> Ints:
    """The period of each report, with each period cut off as far into it as `now` has got.

    On a Tuesday, a week's count is comparable only with earlier weeks' as they stood on Tuesdays.
    Reports that come once a period are left alone, whenever in it they come.
    """
    known_at, reported_in = revisions.known_at, revisions.reported_in
    start = revisions.latest.calendar.start
    edges = np.searchsorted(reported_in, np.arange(now - _PERIODS_COMPARED, now + 2))
    if edges[-2] == edges[-1]:
        return reported_in
    began, ends = start(now).timestamp(), start(now + 1).timestamp()
    so_far = known_at[edges[-1] - 1] - began + _LEEWAY * (ends - began)
    split = sum(
        since < until
        and known_at[since] <= start(period).timestamp() + so_far < known_at[until - 1]
        for period, since, until in zip(
            range(now - _PERIODS_COMPARED, now), edges, edges[1:], strict=False
        )
    )
    if 2 * split <= np.count_nonzero(np.diff(edges[:-1])):
        return reported_in
    cuts = np.array([start(period).timestamp() + so_far for period in range(first, now)])
    is_after = known_at > cuts[np.clip(reported_in - first, 0, len(cuts) - 1)]
    return np.asarray(reported_in + (is_after & (reported_in < now)))


def _settled(cells: Floats, revisions: Revisions) -> Floats:
    """[period, series]. As in `Reports.settled`, but a line list with no row has had no case."""
    is_zero = (cells == ABSENT) & (revisions.kind == "cases")
    if not revisions.is_line_list:
        is_zero &= ((cells >= 0) | (cells == SUPPRESSED)).any(axis=1, keepdims=True)
    return np.where(is_zero, 0, np.where(cells < 0, np.nan, cells))


def _watched_from(cells: Ints, reported: Ints, shape: tuple[int, ...]) -> Ints:
    """[period, series]: when a count came, if that was with a load of history. Else long ago.

    A load reaches further back than anything that its series had before.
    """
    came = np.full(shape, _NEVER, dtype=np.int64)
    came.ravel()[cells[::-1]] = reported[::-1]
    reaches_back = (came == np.minimum.accumulate(came)) & (came < _NEVER)
    loaded = np.where(reaches_back & (reaches_back.sum(axis=0) >= _FEWEST_IN_A_LOAD), came, -_NEVER)
    return np.maximum.accumulate(loaded[::-1])[::-1]
