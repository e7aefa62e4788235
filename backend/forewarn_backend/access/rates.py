"""Keeps one runaway client from crowding out the rest."""

import math
import time

from forewarn_backend.access.actor import Actor
from forewarn_backend.core.errors import TooOftenError


class RateLimit:
    """A token bucket for each key or user, in this process, that holds a minute's requests."""

    def __init__(self) -> None:
        self._full_at: dict[Actor, float] = {}

    def spend(self, actor: Actor, per_minute: int) -> None:
        if not per_minute or actor.may("administer"):
            return
        at = time.monotonic()
        owed = max(self._full_at.get(actor, at) - at, 0) + 60 / per_minute
        if owed > 60:
            raise TooOftenError(
                f"The limit is {per_minute:,} requests a minute. Send fewer, larger ones.",
                math.ceil(owed - 60),
            )
        self._full_at[actor] = at + owed
