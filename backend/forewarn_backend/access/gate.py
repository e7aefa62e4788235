"""Stands before every route and page, so that a new one cannot be left open by mistake."""

from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from forewarn_backend.access import audit, keys, provider, renewal, sessions
from forewarn_backend.access.actor import Actor
from forewarn_backend.access.answers import logging_send
from forewarn_backend.access.pages import START, sign_in_page
from forewarn_backend.access.rates import RateLimit
from forewarn_backend.core import problems
from forewarn_backend.core.arguments import READING_METHODS
from forewarn_backend.core.database import now, transaction
from forewarn_backend.core.errors import ForbiddenError, NotSignedInError, RefusalError
from forewarn_backend.core.settings import settings

COOKIE = "forewarn_session"
OPEN_PATHS = frozenset({"/healthz", "/readyz", "/sign-in", START, provider.CALLBACK})


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app, self._rate = app, RateLimit()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request, method = HTTPConnection(scope), scope.get("method")
        visit = audit.Visit(
            request.client.host if request.client else None,
            None if method in READING_METHODS else f"{method} {scope['path']}",
        )
        answer = self._app
        try:
            if scope["path"] not in OPEN_PATHS:
                request.state.actor = visit.actor = await run_in_threadpool(_identify, request)
                if visit.action and visit.actor.key_id is None:
                    _check_origin(request)
                self._rate.spend(visit.actor, settings().requests_per_minute)
                if not scope["path"].startswith("/api/"):
                    visit.actor.require("read")
            elif visit.action:
                _check_origin(request)
        except RefusalError as refusal:
            answer = _refuse(request, refusal)
        except problems.DATABASE_AWAY:
            answer = problems.database_is_away()
        token = audit.visit.set(visit)
        try:
            await answer(scope, receive, logging_send(request, visit, receive, send))
        finally:
            audit.visit.reset(token)


def _identify(request: HTTPConnection) -> Actor:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return keys.actor_of(key.strip())
    if COOKIE not in request.cookies:
        raise NotSignedInError('Send a key as "Authorization: Bearer KEY", or sign in.')
    if settings().oidc_issuer:
        renewal.renew_if_due(request.cookies[COOKIE], now())
    with transaction() as session:
        return sessions.actor_of(session, request.cookies[COOKIE], now())


def _check_origin(request: HTTPConnection) -> None:
    """A browser sends the cookie whichever site asks, but always says which site that is."""
    if site := request.headers.get("sec-fetch-site"):
        is_ours = site in ("same-origin", "none")
    else:
        origin = request.headers.get("origin")
        hosts = (request.headers.get("host"), urlsplit(settings().public_url).netloc)
        is_ours = origin is None or origin.partition("://")[2] in hosts
    if not is_ours:
        raise ForbiddenError("A signed-in request must come from Forewarn's own pages.")


def _refuse(request: HTTPConnection, refusal: RefusalError) -> Response:
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    is_page = "text/html" in request.headers.get("accept", "") and not path.startswith("/api/")
    if is_page and refusal.status == 401:
        is_get = request.scope.get("method") == "GET"
        return sign_in_page(401, then=f"{path}?{query}".rstrip("?") if is_get else "/")
    return problems.refused(refusal)
