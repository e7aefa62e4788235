"""Counts and times every request, and logs those that change something or go wrong."""

import time

import structlog
from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"})
REQUESTS = Counter(
    "forewarn_http_requests",
    "Requests that this process has answered",
    ["method", "route", "status"],
    registry=None,
)
SECONDS = Histogram("forewarn_http_seconds", "Time to answer", ["route"], registry=None)
_log = structlog.get_logger()


class Tally:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.monotonic(), 500

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, send_noting_status)
        finally:
            _note(scope, status, time.monotonic() - started)


def _note(scope: Scope, status: int, seconds: float) -> None:
    # Labels come from a fixed set, so that strangers cannot fill the memory with them.
    route = getattr(scope.get("route"), "name", "other")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    REQUESTS.labels(method, route, status).inc()
    SECONDS.labels(route).observe(seconds)
    is_change = method != "GET" and scope["path"].startswith("/api/")
    if is_change or (status >= 400 and scope["path"] != "/readyz"):
        actor = scope.get("state", {}).get("actor")
        # Never the query, which can hold a sign-in token.
        facts = {"method": method, "path": scope["path"][:200], "actor": actor and actor.name}
        _log.info("request", status=status, seconds=round(seconds, 3), **facts)
