"""The share of a count that has arrived by each age: a chain ladder, pooled where it is thin.

Let C[d] be a count at age d. Its reverse-time hazard (Lawless 1994) is the part of C[d] that came
at that age, less the part that was taken back:

    q[d] = (rises[d] - falls[d]) / C[d],    share[h] = product over d > h of (1 - q[d]).

Each is a ratio of sums over past reports, with weights that halve as they age. It starts as the
whole map's for that age. Then each grouping g in turn multiplies it by

    (reports in g + k) / (reports that g was expected to have + k),

so a weekday, stream or location moves away from the rest only as far as its reports show.
Last, the ages of the map and then of each series are adjusted in the same way to the latest few
reports alone, which follows a change in reporting.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.nowcast.gaps import changes_of
from forewarn.nowcast.pace import Pace

PRIOR_IN_A_BAND, PRIOR_AT_ONE_AGE = 25.0, 100.0  # k, in reports
BAND_STARTS = (1, 2, 4, 8, 15, 29, 57)  # the ages of a band are pooled
MOST_AT_ONE_AGE = 0.999  # so that a share has a logarithm
_EVERYTHING = _SLOT, _STREAM, _LOCATION = 1, 2, 3


@dataclass(frozen=True, eq=False)
class Hazards:
    log_kept: Floats  # ln(1 - q), as [age - 1, slot of the report, series]
    falls: Floats  # [age - 1, series]

    def shares(self, slots: Ints, until: Ints) -> tuple[Floats, Floats]:
        """[age, series]: a count, and its falls to come, as shares of it at the age `until[age]`.

        `slots[age, d - 1]` is the slot in which the count that has that age now reaches the age d.
        """
        ages, cycle, series = self.log_kept.shape
        later = np.arange(1, ages + 1)
        ahead = ((later > np.arange(len(slots))[:, None]) & (later <= until[:, None])).astype(float)
        chosen = (ahead[..., None] * (slots[..., None] == np.arange(cycle))).reshape(len(slots), -1)
        return np.exp(chosen @ self.log_kept.reshape(-1, series)), ahead @ self.falls


def hazards_by_row(
    known: Floats, slots: Ints, streams: int, pace: Pace, first_row: int
) -> Iterator[Hazards]:
    """As they would have been learned at each row of a triangle, from `first_row` on."""
    changes = changes_of(known)[:, 1:].reshape(len(known), known.shape[1] - 1, streams, -1)
    ages = changes.shape[1]
    # Rises, falls and counts, each [age - 1, slot, stream, location].
    lasting, recent = np.zeros((2, 3, ages, pace.cycle, *changes.shape[2:]))
    for row, slot in enumerate(slots.tolist()):
        change, count = changes[row], known[row, 1:].reshape(changes.shape[1:])
        added = np.where(np.isnan(change), 0, [change.clip(min=0), -change.clip(max=0), count])
        for sums, half_life in ((lasting, pace.half_life), (recent, pace.recent_half_life)):
            sums *= 0.5 ** (1 / half_life)
            sums[:, :, slot] += added
        if row < first_row:
            continue
        rises = pooled(lasting[0], lasting[2])
        for axes in (_EVERYTHING, (_SLOT,)):
            rises = _adjusted(rises, recent[0], recent[2], axes, in_bands=True)
        falls = pooled(*lasting[1:].sum(axis=1 + _SLOT, keepdims=True))
        log_kept = np.log1p(falls - np.minimum(rises, MOST_AT_ONE_AGE))
        yield Hazards(log_kept.reshape(ages, pace.cycle, -1), falls.reshape(ages, -1))


def pooled(reports: Floats, counts: Floats) -> Floats:
    """Their ratio, shrunk as above. All three are [age - 1, slot, stream, location]."""
    rate = _over(reports, _EVERYTHING) / np.maximum(_over(counts, _EVERYTHING), 1e-9)
    _, slots, streams, locations = (size > 1 for size in reports.shape)
    # What each grouping adds up, whether it adds up a band of ages too, and whether it is needed.
    for axes, in_bands, is_needed in (
        ((_STREAM, _LOCATION), True, slots),
        ((_STREAM, _LOCATION), False, slots),
        ((_SLOT, _LOCATION), True, streams and locations),
        ((_SLOT, _STREAM), True, streams and locations),
        ((_STREAM,), True, streams and locations and slots),
        ((_SLOT,), True, streams or locations),
        ((), True, (streams or locations) and slots),
        ((), False, streams or locations),
    ):
        if is_needed:
            rate = _adjusted(rate, reports, counts, axes, in_bands=in_bands)
    return rate


def _adjusted(
    rate: Floats, reports: Floats, counts: Floats, axes: tuple[int, ...], *, in_bands: bool
) -> Floats:
    seen, due = _over(reports, axes), _over(rate * counts, axes)
    if not in_bands:
        return rate * (seen + PRIOR_AT_ONE_AGE) / (due + PRIOR_AT_ONE_AGE)
    starts = [age - 1 for age in BAND_STARTS if age <= len(reports)]
    seen, due = (np.add.reduceat(sums, starts) + PRIOR_IN_A_BAND for sums in (seen, due))
    return rate * np.repeat(seen / due, np.diff(starts, append=len(reports)), axis=0)


def _over(values: Floats, axes: tuple[int, ...]) -> Floats:
    return np.asarray(values.sum(axis=axes, keepdims=True)) if axes else values
