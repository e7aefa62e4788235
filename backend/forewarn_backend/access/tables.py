"""Passwords, keys, links and sessions are stored as hashes only."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from forewarn.data.results import Json
from forewarn_backend.core.database import Table, now


class User(Table):
    __tablename__ = "users"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    login: Mapped[str] = mapped_column(unique=True)  # the name, with its case folded
    role: Mapped[str]
    datasets: Mapped[list[str] | None]
    areas: Mapped[list[str] | None]
    password_hash: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    signed_in_at: Mapped[datetime | None]
    # For one who comes through the provider: who they are there, and their groups when last asked.
    subject: Mapped[str | None] = mapped_column(unique=True)
    groups: Mapped[list[str] | None]

    @property
    def path(self) -> str:
        return f"users/{self.id}"

    @property
    def has_password(self) -> bool:
        return self.password_hash is not None

    @property
    def single_sign_on(self) -> bool:
        return self.subject is not None


class Group(Table):
    """One of the provider's, and what its members may do."""

    __tablename__ = "groups"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    datasets: Mapped[list[str] | None]
    areas: Mapped[list[str] | None]

    @property
    def path(self) -> str:
        return f"groups/{self.id}"


class ApiKey(Table):
    __tablename__ = "api_keys"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    hash: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    datasets: Mapped[list[str] | None]
    areas: Mapped[list[str] | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    revoked_at: Mapped[datetime | None]


class SignInLink(Table):
    __tablename__ = "sign_in_links"

    hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"))
    opens_on: Mapped[str]
    expires_at: Mapped[datetime]


class UserSession(Table):
    __tablename__ = "user_sessions"

    hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"))
    expires_at: Mapped[datetime]
    # Someone who has just come by a link may have forgotten their password.
    may_reset_until: Mapped[datetime | None]
    # For one that came through the provider: when that last spoke for it, and when to ask again.
    vouched_at: Mapped[datetime | None]
    renew_at: Mapped[datetime | None]
    renewal: Mapped[str | None]  # the refresh token, encrypted under the cookie


class SignInFailure(Table):
    __tablename__ = "sign_in_failures"

    id: Mapped[int] = mapped_column(primary_key=True)
    login_hash: Mapped[str]  # people type their password into the wrong box
    address: Mapped[str]
    at: Mapped[datetime] = mapped_column(index=True)


class AuditEntry(Table):
    __tablename__ = "audit_log"

    id: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime] = mapped_column(default=now, index=True)
    actor: Mapped[str]
    role: Mapped[str | None]
    address: Mapped[str | None]
    action: Mapped[str]
    about: Mapped[str | None]  # the thing's path in the API
    changes: Mapped[Json | None]  # by name, each value's "before" and "after"
