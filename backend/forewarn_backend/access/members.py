"""Users who come through the provider. Their rights are their groups', and nothing else."""

from collections.abc import Sequence
from typing import get_args

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.access import audit
from forewarn_backend.access.actor import SYSTEM, Actor, UserRole, limit_of
from forewarn_backend.access.passwords import login_of
from forewarn_backend.access.provider import Identity
from forewarn_backend.access.tables import Group, User
from forewarn_backend.access.users import FIRST_ADMIN
from forewarn_backend.core.database import Lock, wait_for_lock
from forewarn_backend.core.errors import ForbiddenError

_Limit = frozenset[str] | None  # None is all
_LONGEST_NAME = 100


def admit(session: Session, identity: Identity) -> User:
    """Add the user, or bring them up to date. Commit after a refusal too: it may remove them."""
    wait_for_lock(session, Lock.GROUPS)  # or a group that is being removed could still be used
    name = _printable(identity.name)[:_LONGEST_NAME].strip()
    groups = [_printable(group) for group in identity.groups]
    rights = rights_of(session.scalars(select(Group).where(Group.name.in_(groups))).all())
    user = session.scalar(select(User).where(User.subject == identity.subject))
    if rights is None:
        if user is not None:
            _give(session, SYSTEM, user, None)
        said = f'Refused "{name}", who is in no group that has access'
        audit.record(session, None, said, after={"groups": groups})
        raise ForbiddenError(
            f'You are signed in at the provider as "{name}", but none of your groups has access '
            "to Forewarn. Ask an administrator."
        )
    if user is None:
        user = _add(session, identity.subject, name, rights)
    user.groups = groups
    _give(session, SYSTEM, user, rights)
    return user


def follow_groups(session: Session, actor: Actor) -> None:
    """After a change to the groups, so that it takes effect at once."""
    known = session.scalars(select(Group)).all()
    for user in session.scalars(select(User).where(User.subject.is_not(None))).all():
        _give(session, actor, user, rights_of([g for g in known if g.name in (user.groups or ())]))


def rights_of(groups: Sequence[Group]) -> Json | None:
    """The highest role, over what the groups with that role may see. None with no group.

    A user has one list of datasets and one of areas. So a group is left out if joining its lists
    would open an area of a dataset that no group may see.
    """
    if not groups:
        return None
    role = max((group.role for group in groups), key=get_args(UserRole).index)
    highest = sorted((group for group in groups if group.role == role), key=lambda g: g.id)
    limits = [(limit_of(group.datasets), limit_of(group.areas)) for group in highest]
    datasets, areas = limits[0]
    for more_datasets, more_areas in limits[1:]:
        joined = _union(datasets, more_datasets), _union(areas, more_areas)
        covers = joined == (more_datasets, more_areas)
        if covers or datasets == more_datasets or areas == more_areas:
            datasets, areas = joined
    return {
        "role": role,
        "datasets": datasets and sorted(datasets),
        "areas": areas and sorted(areas),
    }


def _union(one: _Limit, other: _Limit) -> _Limit:
    return None if one is None or other is None else one | other


def _add(session: Session, subject: str, name: str, rights: Json) -> User:
    login = login_of(name)
    # Never joined by name: at many providers, people choose their own.
    if login == FIRST_ADMIN or session.scalar(select(User.id).where(User.login == login)):
        audit.record(session, None, f'Refused "{name}" from the provider, whose name is taken')
        remedy = "Use another account" if login == FIRST_ADMIN else "An administrator can remove it"
        raise ForbiddenError(f'Forewarn has another user with the name "{name}". {remedy}.')
    session.add(user := User(name=name, login=login, subject=subject, **rights))
    session.flush()
    added = f'Added the {user.role} "{name}" from the provider'
    audit.record(session, SYSTEM, added, user.path, after=rights)
    return user


def _give(session: Session, actor: Actor, user: User, rights: Json | None) -> None:
    before = {"role": user.role, "datasets": user.datasets, "areas": user.areas}
    if rights is None:
        session.delete(user)  # and with them their sessions and links
        removed = f'Removed the user "{user.name}", who is in no group that has access'
        audit.record(session, actor, removed, user.path, before)
        return
    for name, value in rights.items():
        setattr(user, name, value)
    gave = f'Gave "{user.name}" the rights of their groups'
    audit.record(session, actor, gave, user.path, before, rights)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)
