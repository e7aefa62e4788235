"""Sign-in links, and the sessions that a link or a password starts."""

from datetime import datetime, timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor, limit_of
from forewarn_backend.access.tables import SignInLink, User, UserSession
from forewarn_backend.access.tokens import hashed, new_token
from forewarn_backend.core.errors import NotSignedInError

LINK_LASTS = timedelta(hours=12)
SESSION_LASTS = timedelta(days=7)
RESET_LASTS = timedelta(hours=1)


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
    return start(session, session.get_one(User, link.user_id), at, by_link=True), link.opens_on


def start(session: Session, user: User, at: datetime, *, by_link: bool = False) -> str:
    """Returns the cookie."""
    cookie, user.signed_in_at = new_token(), at
    session.add(
        UserSession(
            hash=hashed(cookie),
            user_id=user.id,
            expires_at=at + SESSION_LASTS,
            may_reset_until=at + RESET_LASTS if by_link else None,
        )
    )
    how = "link" if by_link else "password"
    audit.record(session, _actor(user), f"Signed in with a {how}", user.path)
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
    user = session.scalar(
        select(User)
        .join(UserSession)
        .where(UserSession.hash == hashed(cookie), UserSession.expires_at > at)
    )
    if user is None:
        raise NotSignedInError("You have been signed out.")
    return _actor(user)


def _actor(user: User) -> Actor:
    return Actor(user.name, user.role, limit_of(user.datasets), user.id, areas=limit_of(user.areas))
