"""Sign-in links, and the sessions that a link, a password or the provider starts."""

from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor, limit_of
from forewarn_backend.access.tables import SignInLink, User, UserSession
from forewarn_backend.access.tokens import hashed, new_token
from forewarn_backend.core.errors import NotSignedInError
from forewarn_backend.core.settings import settings

LINK_LASTS = timedelta(hours=12)
SESSION_LASTS = timedelta(days=7)
RESET_LASTS = timedelta(hours=1)
_Way = Literal["a password", "a link", "the provider"]


def link_path(session: Session, user: User, at: datetime, opens_on: str = "/") -> str:
    token, expires_at = new_token(), at + LINK_LASTS
    session.add(
        SignInLink(hash=hashed(token), user_id=user.id, opens_on=opens_on, expires_at=expires_at)
    )
    return f"/sign-in?token={token}"


def redeem_link(session: Session, token: str, at: datetime) -> tuple[str, str]:
    """Use up a link. Returns the new session's cookie, and the page to open."""
    link = session.scalar(
        delete(SignInLink).where(SignInLink.hash == hashed(token)).returning(SignInLink)
    )
    if link is None or link.expires_at <= at:
        raise NotSignedInError("This link has been used, or has expired.")
    return start(session, session.get_one(User, link.user_id), at, "a link"), link.opens_on


def start(session: Session, user: User, at: datetime, way: _Way = "a password") -> str:
    """Returns the cookie."""
    cookie, user.signed_in_at, by_link = new_token(), at, way == "a link"
    # Nobody asks the provider about a session that a link has started, so it is kept short.
    lasts = LINK_LASTS if by_link and user.single_sign_on else SESSION_LASTS
    session.add(
        UserSession(
            hash=hashed(cookie),
            user_id=user.id,
            expires_at=at + lasts,
            may_reset_until=at + RESET_LASTS if by_link else None,
        )
    )
    audit.record(session, _actor(user), f"Signed in with {way}", user.path)
    return cookie


def end(session: Session, actor: Actor, cookie: str) -> None:
    session.execute(delete(UserSession).where(UserSession.hash == hashed(cookie)))
    audit.record(session, actor, "Signed out", f"users/{actor.user_id}" if actor.user_id else None)


def end_all(session: Session, user: User) -> None:
    session.execute(delete(UserSession).where(UserSession.user_id == user.id))
    session.execute(delete(SignInLink).where(SignInLink.user_id == user.id))


def may_reset_password(session: Session, cookie: str, at: datetime) -> bool:
    found = session.get(UserSession, hashed(cookie))
    return found is not None and found.may_reset_until is not None and at < found.may_reset_until


def actor_of(session: Session, cookie: str, at: datetime) -> Actor:
    found = session.execute(
        select(User, UserSession)
        .join(UserSession)
        .where(UserSession.hash == hashed(cookie), UserSession.expires_at > at)
    ).first()
    if found is None or not _still_stands(found[1], at):
        raise NotSignedInError("You have been signed out.")
    return _actor(found[0])


def _still_stands(own: UserSession, at: datetime) -> bool:
    if own.vouched_at is not None:
        return at < own.vouched_at + settings().oidc_recheck
    came_by_link = own.may_reset_until is not None
    return came_by_link or settings().passwords


def _actor(user: User) -> Actor:
    return Actor(
        user.name,
        user.role,
        limit_of(user.datasets),
        user.id,
        areas=limit_of(user.areas),
        may_have_password=settings().passwords and not user.single_sign_on,
    )
