"""A stream's strata and denominators are further series beside it, each under a key.

So storing, revising and forecasting need no axis for them. A stream's key is its name. The others
hold control characters, which no name may. Keys are stored: never change their form.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

UNKNOWN_STRATUM, EVERY_STRATUM = "unknown", "All"
_STRATUM, _DENOMINATOR = "\x1f", "\x1e"


class Series(NamedTuple):
    stream: str
    stratum: str | None = None  # None is the stream's total
    is_denominator: bool = False

    @classmethod
    @lru_cache(maxsize=8192)
    def of(cls, key: str) -> "Series":
        stream, _, stratum = key.removesuffix(_DENOMINATOR).partition(_STRATUM)
        return cls(stream, stratum or None, key.endswith(_DENOMINATOR))

    @property
    def key(self) -> str:
        stratum = _STRATUM + self.stratum if self.stratum else ""
        return self.stream + stratum + _DENOMINATOR * self.is_denominator

    @property
    def name(self) -> str:
        """For people: flu, or flu (0-4), or flu (0-4, denominator)."""
        parts = ", ".join(filter(None, (self.stratum, "denominator" * self.is_denominator)))
        return f"{self.stream} ({parts})" if parts else self.stream


@lru_cache(maxsize=8192)
def is_stream(key: str) -> bool:
    return Series.of(key).stream == key


def denominator_of(key: str) -> str:
    return key + _DENOMINATOR


def parts_of(streams: Sequence[str], keys: Iterable[str]) -> list[str]:
    """Those of `keys` that are strata or denominators of these streams."""
    return [key for key in keys if not is_stream(key) and Series.of(key).stream in streams]


def strata_of(streams: Sequence[str], keys: Iterable[str]) -> list[str]:
    """Those of `keys` that are the counts of these streams' strata."""
    return [key for key in parts_of(streams, keys) if not Series.of(key).is_denominator]


def sums_among(keys: Sequence[str]) -> dict[int, list[int]]:
    """Where each total of counts or of denominators is in `keys`, and where its strata are."""
    place = {key: index for index, key in enumerate(keys)}
    sums: dict[int, list[int]] = {}
    for index, series in enumerate(map(Series.of, keys)):
        if series.stratum and (total := series._replace(stratum=None).key) in place:
            sums.setdefault(place[total], []).append(index)
    return sums
