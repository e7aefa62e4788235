"""Local clocks and instants, and the two hours a year when they do not pair off."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.files.counts.entries import Entries
from forewarn.files.table import BadTextsError
from forewarn.files.times.stamps import DAY, NO_OFFSET, Stamps, parse_stamps

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NEIGHBOURHOOD = 4 * 3600
_ZONES = (  # one for each of the main rules for summer time
    *("America/New_York", "America/Mexico_City", "America/Santiago", "America/Sao_Paulo"),
    *("Europe/London", "Europe/Paris", "Europe/Athens", "Asia/Jerusalem", "Africa/Cairo"),
    *("Australia/Sydney", "Pacific/Auckland"),
)


@dataclass(frozen=True, eq=False)
class Moments:
    """In seconds since 1970, for each distinct time."""

    local: Ints  # as the dataset's clock shows it
    instants: Ints  # the first, where the clock shows it twice
    # How much later the clock shows it again; negative where the clock skips it.
    again: Ints


def moments_of(stamps: Stamps, zone: ZoneInfo) -> Moments:
    written = stamps.days * DAY + np.maximum(stamps.seconds, 0)
    is_local = stamps.offsets == NO_OFFSET
    instants = written - np.where(is_local, 0, stamps.offsets)

    def offset_at(instant: int) -> int:
        return _seconds((_EPOCH + timedelta(seconds=instant)).astimezone(zone))

    # The offset is looked up for each day, and for each time only where it changes nearby.
    days, day_of = np.unique(stamps.days, return_inverse=True)
    around = np.array([[offset_at((d + i) * DAY) for i in (-1, 2)] for d in days.tolist()])
    offsets, again = around[day_of, 0], np.zeros_like(written)
    for index in np.flatnonzero(offsets != around[day_of, 1]).tolist():
        if is_local[index]:
            clock = (_EPOCH + timedelta(seconds=int(written[index]))).replace(tzinfo=zone)
            offsets[index] = _seconds(clock)
            again[index] = offsets[index] - _seconds(clock.replace(fold=1))
        else:
            offsets[index] = offset_at(int(instants[index]))
    local = np.where(is_local, written, instants + offsets)
    return Moments(local, local - offsets, again)


def _seconds(moment: datetime) -> int:
    return int((moment.utcoffset() or timedelta()).total_seconds())


def sort_repeated(entries: Entries, moments: Moments) -> tuple[Bools, Bools, Bools]:
    """Of the entries in an hour that repeats: the lone ones, the second ones, and the unclear.

    A series that gives the time twice gives both hours, in the order in which the file runs.
    """
    codes = entries.time.codes
    lone, second, unclear = (np.zeros(len(entries), dtype=bool) for _ in range(3))
    for day in np.unique(moments.local[moments.again > 0] // DAY):
        centre = moments.local[(moments.again > 0) & (moments.local // DAY == day)].min()
        near = np.flatnonzero((np.abs(moments.local - centre) <= _NEIGHBOURHOOD)[codes])
        local = moments.local[codes[near]]
        series = entries.location.codes[near].astype(np.int64) << 32 | entries.stream.codes[near]
        keys = np.column_stack([series, local])
        _, key_of, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        size, repeats = sizes[key_of], moments.again[codes[near]] > 0
        # Strata, such as age groups, give every hour several rows.
        usual = 1 if repeats.all() else np.median(size[~repeats])
        by_series = np.argsort(series, kind="stable")
        steps = np.sign(np.diff(local[by_series]))[np.diff(series[by_series]) == 0]
        order = np.argsort(key_of, kind="stable")
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[key_of[order]]
        is_pair = repeats & (size == 2) & (usual == 1)
        lone[near] = repeats & (size <= usual)
        second[near] = is_pair & (rank == int(steps.sum() >= 0))
        unclear[near] = repeats & (size > usual) & ~is_pair
    return lone, second, unclear


def repeats_somewhere(text: str) -> bool:
    """Whether a time with no offset starts or ends an hour that some country's clocks repeat."""
    for order in ("dmy", "mdy"):
        try:
            stamps = parse_stamps([text], order, "iso")
        except BadTextsError:
            continue
        if stamps.seconds[0] < 0 or stamps.offsets[0] != NO_OFFSET:
            return False
        days, seconds = np.divmod(stamps.days * DAY + stamps.seconds - np.array([0, 3600]), DAY)
        both = Stamps(days, seconds, np.full(2, NO_OFFSET))
        if any((moments_of(both, ZoneInfo(zone)).again > 0).any() for zone in _ZONES):
            return True
    return False
