"""Each worker and the scheduler keep a key alive in Redis."""

from functools import cache
from typing import cast

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from forewarn_backend.core.broker import Broker
from forewarn_backend.core.settings import settings
from forewarn_backend.work.lanes import LANES

SCHEDULER = "scheduler"
PARTS = (SCHEDULER, *(f"{lane} worker" for lane in LANES))
_SILENT_AFTER_SECONDS = 12


def beat(part: str) -> None:
    _client().set(_key(part), 1, ex=_SILENT_AFTER_SECONDS)


def alive() -> dict[str, bool]:
    """Whether the broker answers, and whether each part has been heard from lately."""
    try:
        heard = cast(list[bytes | None], _client().mget([_key(part) for part in PARTS]))
        return {"broker": True} | dict(zip(PARTS, map(bool, heard), strict=True))
    except redis.RedisError:
        return dict.fromkeys(("broker", *PARTS), False)


def has_backlog(lane: str) -> bool:
    """Whether any task waits in its queue for a worker."""
    return bool(_client().llen(lane))


def _key(part: str) -> str:
    return f"forewarn:alive:{part}"


def _client() -> redis.Redis:
    return _client_for(settings().required("redis_url"))


@cache
def _client_for(url: str) -> redis.Redis:
    patience = {"socket_timeout": 2, "socket_connect_timeout": 2}
    return Broker.of(url).client(**patience, retry=Retry(NoBackoff(), 1))
