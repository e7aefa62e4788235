"""Keeps what was built from a geography, since a worker makes a new detector for every run."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import numpy as np
import shapely

from forewarn.data.geography import Geography
from forewarn.streets.network import bearings_of

_Built = TypeVar("_Built")


def fingerprint(geography: Geography) -> bytes:
    """Equal for geographies that give the same network, whatever their ids and names."""
    locations, streets = geography.locations, geography.streets
    parts = [np.array([locations.geographic]), locations.xy, bearings_of(geography)]
    if streets is not None:
        lines = np.array(streets.lines, dtype=object)
        parts += [
            np.array([streets.geographic]),
            *shapely.get_coordinates(lines, return_index=True),
        ]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(repr(part.shape).encode() + part.tobytes())
    return digest.digest()


class Cache(Generic[_Built]):
    """Drops what was used longest ago. The latest is kept even if it is over the limit alone."""

    def __init__(self, most_bytes: int, size: Callable[[_Built], int]) -> None:
        self._most_bytes, self._size = most_bytes, size
        self._kept: OrderedDict[Hashable, _Built] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, build: Callable[[], _Built]) -> _Built:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key]
        built = build()
        with self._lock:
            self._kept[key] = built
            while len(self._kept) > 1 and self._bytes() > self._most_bytes:
                self._kept.popitem(last=False)
        return built

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()

    def _bytes(self) -> int:
        return sum(map(self._size, self._kept.values()))
