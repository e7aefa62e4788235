"""What a browser does to sign in and out, and to set a password."""

import re
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, Request
from fastapi.responses import RedirectResponse, Response
from sqlalchemy.orm import Session

from forewarn.errors import InputError, TooLargeError
from forewarn_backend.access import audit, passwords, sessions
from forewarn_backend.access.actor import Actor
from forewarn_backend.access.gate import COOKIE
from forewarn_backend.access.pages import password_page, sign_in_page
from forewarn_backend.access.rights import Who
from forewarn_backend.access.tables import User
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ForbiddenError, NotSignedInError, TooOftenError
from forewarn_backend.core.settings import settings

pages = APIRouter(include_in_schema=False)
_MOST_FORM_BYTES = 16_000
# Browsers take //host and /\host for another site, and skip tabs and line breaks on the way.
_OUR_PATH = re.compile(r"/(?![/\\])[ -~]*")


async def _form(request: Request) -> dict[str, str]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_FORM_BYTES:
            raise TooLargeError("The form is too large.")
    return dict(parse_qsl(body.decode(errors="replace")))


Form = Annotated[dict[str, str], Depends(_form)]


@pages.get("/sign-in")
def sign_in_by_link(session: Db, token: str | None = None, then: str = "/") -> Response:
    if token is None:
        return sign_in_page(then=then)
    try:
        return signed_in(*sessions.redeem_link(session, token, now()))
    except NotSignedInError as refusal:
        return sign_in_page(401, str(refusal))


@pages.post("/sign-in")
def sign_in_by_password(session: Db, request: Request, form: Form) -> Response:
    name, then = form.get("name", ""), form.get("then", "/")
    if not settings().passwords:
        return sign_in_page(403, passwords.SWITCHED_OFF, then)
    try:
        user = passwords.check(session, name, form.get("password", ""), _address(request), now())
    except TooOftenError as refusal:
        page = sign_in_page(refusal.status, str(refusal), then, name)
        page.headers["Retry-After"] = str(refusal.retry_after_seconds)
        return page
    if user is None:
        return sign_in_page(401, "That name and password do not match.", then, name)
    return signed_in(sessions.start(session, user, now()), then)


@pages.post("/sign-out")
def sign_out(session: Db, actor: Who, request: Request) -> Response:
    sessions.end(session, actor, request.cookies.get(COOKIE, ""))
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response


@pages.get("/password")
def ask_for_password(session: Db, actor: Who, request: Request) -> Response:
    return password_page(actor.name, _needs_current(session, _user(session, actor), request))


@pages.post("/password")
def set_password(session: Db, actor: Who, request: Request, form: Form) -> Response:
    user = _user(session, actor)
    needs_current, current = _needs_current(session, user, request), form.get("current", "")
    try:
        if form.get("password") != form.get("again"):
            raise InputError("The two new passwords differ.")
        if needs_current and not passwords.check(
            session, user.name, current, _address(request), now()
        ):
            raise InputError("That is not your current password.")
        passwords.store(session, user, form.get("password", ""))
    except (InputError, TooOftenError) as refusal:
        audit.skip(session)
        status = refusal.status if isinstance(refusal, TooOftenError) else 422
        return password_page(actor.name, needs_current, status, str(refusal))
    audit.record(session, actor, "Set their password", user.path)
    return signed_in(sessions.start(session, user, now()), "/")


def _user(session: Session, actor: Actor) -> User:
    if actor.user_id is None:
        raise ForbiddenError("A key has no password.")
    if not actor.may_have_password:
        by_provider = "You sign in through your organisation, which keeps your password."
        raise ForbiddenError(by_provider if settings().passwords else passwords.SWITCHED_OFF)
    return session.get_one(User, actor.user_id)


def _needs_current(session: Session, user: User, request: Request) -> bool:
    cookie = request.cookies.get(COOKIE, "")
    return user.has_password and not sessions.may_reset_password(session, cookie, now())


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def signed_in(cookie: str, then: str) -> Response:
    response = RedirectResponse(then if _OUR_PATH.fullmatch(then) else "/", 303)
    response.set_cookie(
        COOKIE,
        cookie,
        max_age=int(sessions.SESSION_LASTS.total_seconds()),
        httponly=True,
        samesite="lax",
        secure=settings().public_url.startswith("https:"),
    )
    return response
