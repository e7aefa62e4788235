"""What a browser does to sign in through the provider."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from dataclasses import astuple

import structlog
from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response

from forewarn_backend.access import members, provider, renewal, sessions
from forewarn_backend.access.pages import START, sign_in_page
from forewarn_backend.access.signing_in import signed_in
from forewarn_backend.access.tokens import hashed
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import NotFoundError, NotSignedInError, RefusalError
from forewarn_backend.core.settings import settings

pages = APIRouter(include_in_schema=False)
_ATTEMPT_LASTS_SECONDS = 600
_LONGEST_PATH = 1500  # a cookie holds 4 kB
_log = structlog.get_logger()


@pages.get(START)
def leave_for_provider(then: str = "/") -> Response:
    attempt = provider.Attempt(then if len(then) <= _LONGEST_PATH else "/")
    try:
        _check_is_on()
        response = RedirectResponse(provider.address_for(attempt), 303)
    except RefusalError as refusal:
        return _refused(refusal, attempt.then)
    # In the browser, which ties the answer to it, and lets a stranger store nothing here.
    response.set_cookie(
        _cookie_for(attempt.state),
        urlsafe_b64encode(json.dumps(astuple(attempt)).encode()).decode().rstrip("="),
        max_age=_ATTEMPT_LASTS_SECONDS,
        path=provider.CALLBACK,
        httponly=True,
        samesite="lax",
        secure=settings().public_url.startswith("https:"),
    )
    return response


@pages.get(provider.CALLBACK)
def come_back(
    session: Db, request: Request, state: str = "", code: str = "", error: str = ""
) -> Response:
    then = "/"
    try:
        _check_is_on()
        attempt = _attempt(request, state)
        then = attempt.then
        if error or not code:
            raise NotSignedInError(f"The provider did not sign you in ({error[:60] or 'no code'}).")
        identity = provider.redeem(code, attempt)
        cookie = sessions.start(session, members.admit(session, identity), now(), "the provider")
        renewal.vouch(session, cookie, identity.refresh_token, now())
        response = signed_in(cookie, then)
    except RefusalError as refusal:
        response = _refused(refusal, then)
    response.delete_cookie(_cookie_for(state), provider.CALLBACK)
    return response


def _attempt(request: Request, state: str) -> provider.Attempt:
    try:
        kept = urlsafe_b64decode(request.cookies[_cookie_for(state)] + "==")
        attempt = provider.Attempt(*map(str, json.loads(kept)))
    except (KeyError, ValueError, TypeError):
        attempt = None
    if attempt is None or attempt.state != state:
        raise NotSignedInError(
            "This sign-in was not started in this browser, or took over 10 minutes. Try again."
        )
    return attempt


def _cookie_for(state: str) -> str:
    """One for each attempt, so that several tabs can sign in at once."""
    return f"forewarn_attempt_{hashed(state)[:12]}"


def _check_is_on() -> None:
    if not settings().oidc_issuer:
        raise NotFoundError("Single sign-on is not set up.")


def _refused(refusal: RefusalError, then: str) -> Response:
    _log.warning("single sign-on refused", cause=str(refusal))
    return sign_in_page(refusal.status, str(refusal), then)
