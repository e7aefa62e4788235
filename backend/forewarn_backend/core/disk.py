"""The room that is left on the database's disk, where this process can see that."""

import shutil
from dataclasses import dataclass

from forewarn_backend.core.errors import NoRoomError
from forewarn_backend.core.settings import settings

_MOST_RESERVED_BYTES, _MOST_RESERVED_SHARE = 500e6, 0.05
_WARNS_AT = 4  # times the reserve


@dataclass(frozen=True)
class Room:
    free_bytes: int
    # Postgres stops when it cannot write its log, and then nothing can be deleted to make room.
    reserved_bytes: float

    @property
    def is_low(self) -> bool:
        return self.free_bytes < _WARNS_AT * self.reserved_bytes

    @property
    def is_full(self) -> bool:
        return self.free_bytes < self.reserved_bytes

    @property
    def warning(self) -> str | None:
        free, reserved = f"{self.free_bytes / 1e6:,.0f} MB", f"{self.reserved_bytes / 1e6:,.0f} MB"
        if self.is_full:
            return f"The disk has {free} free. No counts are taken until it has {reserved}."
        return (
            f"The disk has {free} free. Under {reserved}, no counts are taken."
            if self.is_low
            else None
        )


def room() -> Room | None:
    if (folder := settings().disk) is None:
        return None
    try:
        total, _, free = shutil.disk_usage(folder)
    except OSError:
        return None
    chosen = settings().disk_reserve_mb
    usual = min(_MOST_RESERVED_BYTES, _MOST_RESERVED_SHARE * total)
    return Room(free, usual if chosen is None else chosen * 1e6)


def is_full() -> bool:
    return (found := room()) is not None and found.is_full


def check_room() -> None:
    if (found := room()) is not None and found.is_full:
        raise NoRoomError(f"{found.warning} Nothing was stored: send it again later.")
