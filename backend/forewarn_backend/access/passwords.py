"""Passwords: hashed with Argon2, and slow to guess."""

import math
import unicodedata
from datetime import datetime, timedelta

from pwdlib import PasswordHash
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.access import audit, sessions
from forewarn_backend.access.tables import SignInFailure, User
from forewarn_backend.access.tokens import hashed
from forewarn_backend.core.database import Lock, wait_for_lock
from forewarn_backend.core.errors import TooOftenError
from forewarn_backend.core.settings import settings

SHORTEST, LONGEST = 12, 200
FAILURES_COUNT_FOR = timedelta(minutes=15)
MOST_FAILURES_FOR_A_NAME = 5
MOST_FAILURES_FROM_AN_ADDRESS = 50
SWITCHED_OFF = "Passwords are switched off here."
_ARGON2 = PasswordHash.recommended()


def login_of(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def store(session: Session, user: User, password: str) -> None:
    """Signs the user out everywhere, since someone else may have known the old one."""
    if not settings().passwords:
        raise InputError(SWITCHED_OFF)
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(f"A password needs {SHORTEST} to {LONGEST} characters.")
    user.password_hash = _ARGON2.hash(_encoded(password))
    sessions.end_all(session, user)
    session.execute(delete(SignInFailure).where(SignInFailure.login_hash == hashed(user.login)))


def check(session: Session, name: str, password: str, address: str, at: datetime) -> User | None:
    """The user, if the password is theirs. Commit either way, so that a failure is counted."""
    login = login_of(name).replace("\0", "")
    # One at a time: parallel guesses would all pass the count, and each hash takes 64 MB.
    wait_for_lock(session, Lock.SIGN_IN)
    _throttle(session, hashed(login), address, at)
    user = session.scalar(select(User).where(User.login == login))
    if user is None or user.password_hash is None:
        _ARGON2.hash(_encoded(password))  # takes as long, so that timing gives no name away
    elif _ARGON2.verify(_encoded(password), user.password_hash):
        session.execute(delete(SignInFailure).where(SignInFailure.login_hash == hashed(login)))
        return user
    session.add(SignInFailure(login_hash=hashed(login), address=address, at=at))
    whose = "an unknown name" if user is None else f'"{user.name}"'
    audit.record(session, None, f"Gave a wrong password for {whose}", user.path if user else None)
    return None


def _throttle(session: Session, login_hash: str, address: str, at: datetime) -> None:
    recent = select(SignInFailure.at).where(SignInFailure.at > at - FAILURES_COUNT_FOR)
    for condition, most in (
        (SignInFailure.login_hash == login_hash, MOST_FAILURES_FOR_A_NAME),
        (SignInFailure.address == address, MOST_FAILURES_FROM_AN_ADDRESS),
    ):
        newest_first = recent.where(condition).order_by(SignInFailure.at.desc())
        if oldest := session.scalar(newest_first.offset(most - 1).limit(1)):
            seconds = math.ceil((oldest + FAILURES_COUNT_FOR - at).total_seconds())
            raise TooOftenError(
                f"Too many wrong passwords. Try again in {math.ceil(seconds / 60)} min, "
                "or ask an administrator for a sign-in link.",
                seconds,
            )


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they write an accented letter.
    return unicodedata.normalize("NFKC", password).encode(errors="replace")
