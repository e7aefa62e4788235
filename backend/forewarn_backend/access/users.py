"""The people who can sign in."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn_backend.access import audit, passwords, sessions
from forewarn_backend.access.actor import Actor
from forewarn_backend.access.meanwhile import check_unchanged
from forewarn_backend.access.schemas import LinkOut, UserChange, UserIn
from forewarn_backend.access.tables import User
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.settings import settings
from forewarn_backend.core.versions import version_of

# Always an administrator, so that `forewarn sign-in-link` is always a way back in.
FIRST_ADMIN = "admin"
_LIMITS = {"datasets", "areas"}


def create(session: Session, actor: Actor, wanted: UserIn) -> User:
    actor.require("administer")
    login = passwords.login_of(wanted.name)
    limits = wanted.model_dump(include=_LIMITS, exclude_none=True)
    check_limits(wanted.role, wanted.datasets or wanted.areas)
    new = insert(User).values(name=wanted.name, login=login, role=wanted.role, **limits)
    user: User | None = None
    if login != FIRST_ADMIN:
        user = session.scalar(new.on_conflict_do_nothing().returning(User))
    if user is None:
        raise ConflictError(f'The name "{wanted.name}" is taken.')
    if wanted.password is not None:
        passwords.store(session, user, wanted.password)
    added = f'Added the {user.role} "{user.name}"'
    audit.record(session, actor, added, user.path, after={"role": user.role} | limits)
    return user


def listed(
    session: Session, actor: Actor, after: int = 0, limit: int | None = None
) -> Sequence[User]:
    actor.require("administer")
    return session.scalars(select(User).where(User.id > after).order_by(User.id).limit(limit)).all()


def assignable(session: Session, actor: Actor) -> Sequence[str]:
    """The names of those who can work on an alert."""
    actor.require("manage")
    query = select(User.name).where(User.role != "viewer").order_by(User.login)
    return session.scalars(query).all()


def find(session: Session, actor: Actor, id_: int, *, lock: bool = False) -> User:
    actor.require("administer")
    locking = {"key_share": True} if lock else None
    if (user := session.get(User, id_, with_for_update=locking, populate_existing=lock)) is None:
        raise NotFoundError(f"There is no user {id_}.")
    return user


def version(user: User) -> str:
    """For `change`, which refuses it once the role or the limits are others."""
    return version_of(_rights(user))


def _rights(user: User) -> Json:
    limits = {name: getattr(user, name) for name in sorted(_LIMITS)}
    return {"role": user.role} | {name: own for name, own in limits.items() if own}


def change(
    session: Session, actor: Actor, id_: int, wanted: UserChange, if_match: str | None = None
) -> User:
    user = find(session, actor, id_, lock=True)
    check_unchanged(session, if_match, f'The role of "{user.name}"', user.path, _rights(user))
    if user.single_sign_on and wanted.model_fields_set:
        raise ConflictError(
            f'"{user.name}" comes through single sign-on, so has the rights of their groups and no '
            "password. Change the group, or move them at the provider."
        )
    audit.skip(session)  # it may change nothing
    if wanted.role is not None and wanted.role != user.role:
        _check_dispensable(actor, user)
        gave = f'Gave "{user.name}" the role {wanted.role}'
        audit.record(session, actor, gave, user.path, {"role": user.role}, {"role": wanted.role})
        user.role = wanted.role
    if limits := wanted.model_dump(include=_LIMITS, exclude_unset=True):
        before = {name: getattr(user, name) for name in limits}
        for name, value in limits.items():
            setattr(user, name, value)
        audit.record(session, actor, f'Set what "{user.name}" may see', user.path, before, limits)
    check_limits(user.role, user.datasets or user.areas)
    if wanted.password is not None:
        passwords.store(session, user, wanted.password)
        audit.record(session, actor, f'Set the password of "{user.name}"', user.path)
    return user


def delete(session: Session, actor: Actor, id_: int) -> None:
    """Their sessions and links end at once."""
    user = find(session, actor, id_)
    _check_dispensable(actor, user)
    session.delete(user)
    audit.record(session, actor, f'Removed the user "{user.name}"', user.path, {"role": user.role})


def sign_in_link(session: Session, actor: Actor, id_: int) -> LinkOut:
    user, at = find(session, actor, id_), now()
    audit.record(session, actor, f'Made a sign-in link for "{user.name}"', user.path)
    path = sessions.link_path(session, user, at)
    return LinkOut(url=settings().public_url + path, expires_at=at + sessions.LINK_LASTS)


def admin_sign_in_path(session: Session, at: datetime, opens_on: str = "/") -> str:
    """For whoever can run commands on the server."""
    first = insert(User).values(name=FIRST_ADMIN, login=FIRST_ADMIN, role="admin")
    session.execute(first.on_conflict_do_nothing())
    user = session.scalars(select(User).where(User.login == FIRST_ADMIN)).one()
    return sessions.link_path(session, user, at, opens_on)


def check_limits(role: str, limits: list[str] | None) -> None:
    if role == "admin" and limits:
        raise InputError(
            "An administrator can make keys, so cannot be limited to datasets or areas."
        )


def _check_dispensable(actor: Actor, user: User) -> None:
    if user.login == FIRST_ADMIN:
        raise ConflictError(f'"{FIRST_ADMIN}" stays an administrator, as the way back in.')
    if user.id == actor.user_id:
        raise ConflictError("Ask another administrator to remove you or to change your role.")
