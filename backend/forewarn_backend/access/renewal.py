"""Keeps a session that came through the provider only for as long as the provider vouches."""

import hashlib
from contextlib import suppress
from datetime import datetime, timedelta

import structlog
from joserfc import jwe
from joserfc.jwk import OctKey
from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from forewarn_backend.access import members, provider
from forewarn_backend.access.tables import User, UserSession
from forewarn_backend.access.tokens import hashed
from forewarn_backend.core.database import Lock, transaction, wait_for_lock
from forewarn_backend.core.errors import ForbiddenError, NotSignedInError
from forewarn_backend.core.settings import settings

_RETRY = timedelta(seconds=20)
_log = structlog.get_logger()


def vouch(session: Session, cookie: str, refresh_token: str | None, at: datetime) -> None:
    """The provider has just spoken for this session's user."""
    renewal, renew_at = None, None
    if refresh_token:
        header = {"alg": "dir", "enc": "A256GCM"}
        renewal = jwe.encrypt_compact(header, refresh_token, _key(cookie))
        # Half way, so that a short outage at the provider signs nobody out.
        renew_at = at + settings().oidc_recheck / 2
    ours = update(UserSession).where(UserSession.hash == hashed(cookie))
    session.execute(ours.values(vouched_at=at, renewal=renewal, renew_at=renew_at))


def renew_if_due(cookie: str, at: datetime) -> None:
    """One request asks, and the session's others wait: a refresh token may work only once."""
    ours = UserSession.hash == hashed(cookie)
    due = select(UserSession).where(ours, UserSession.renew_at <= at, UserSession.expires_at > at)
    with transaction() as session:
        if (user_id := session.scalar(due.with_only_columns(UserSession.user_id))) is None:
            return
        # Not a lock on the row, which would hold up an administrator who removes the user.
        wait_for_lock(session, Lock.RENEWAL, user_id)
        if (found := session.scalar(due)) is None or found.renewal is None:
            return
        subject = session.scalar(select(User.subject).where(User.id == user_id)) or ""
        token = jwe.decrypt_compact(found.renewal, _key(cookie)).plaintext or b""
        try:
            identity = provider.renew(token.decode(), subject)
        except provider.ProviderAwayError as error:
            _log.warning("sign-in not renewed", cause=str(error))
            session.execute(update(UserSession).where(ours).values(renew_at=at + _RETRY))
            return
        except NotSignedInError as error:
            _log.info("sign-in ended by the provider", cause=str(error))
            session.execute(delete(UserSession).where(ours))
            return
        with suppress(ForbiddenError):  # the user is then gone, and the session with them
            members.admit(session, identity)
            vouch(session, cookie, identity.refresh_token, at)


def _key(cookie: str) -> OctKey:
    """Only the browser has the cookie, so the database and its backups hold no usable token."""
    return OctKey.import_key(hashlib.sha256(b"renewal " + cookie.encode()).digest())
