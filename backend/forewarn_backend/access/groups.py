"""What the provider's groups may do in Forewarn."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn_backend.access import audit, members, users
from forewarn_backend.access.actor import Actor
from forewarn_backend.access.meanwhile import check_unchanged
from forewarn_backend.access.schemas import GroupIn
from forewarn_backend.access.tables import Group
from forewarn_backend.core.database import Lock, wait_for_lock
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.versions import version_of


def create(session: Session, actor: Actor, wanted: GroupIn) -> Group:
    _begin_change(session, actor)
    _check(session, wanted)
    session.add(group := Group(**wanted.model_dump()))
    session.flush()
    added = f'Added the group "{group.name}" as {group.role}'
    audit.record(session, actor, added, group.path, after=wanted.model_dump())
    members.follow_groups(session, actor)
    return group


def listed(
    session: Session, actor: Actor, after: int = 0, limit: int | None = None
) -> Sequence[Group]:
    actor.require("administer")
    query = select(Group).where(Group.id > after).order_by(Group.id)
    return session.scalars(query.limit(limit)).all()


def version(group: Group) -> str:
    return version_of(_settings(group))


def change(
    session: Session, actor: Actor, id_: int, wanted: GroupIn, if_match: str | None = None
) -> Group:
    _begin_change(session, actor)
    group = _find(session, id_)
    before, after = _settings(group), wanted.model_dump()
    check_unchanged(session, if_match, f'The group "{group.name}"', group.path, before)
    _check(session, wanted, id_)
    for name, value in after.items():
        setattr(group, name, value)
    audit.record(session, actor, f'Changed the group "{group.name}"', group.path, before, after)
    members.follow_groups(session, actor)
    return group


def delete(session: Session, actor: Actor, id_: int) -> None:
    _begin_change(session, actor)
    session.delete(group := _find(session, id_))
    audit.record(session, actor, f'Removed the group "{group.name}"', group.path, _settings(group))
    members.follow_groups(session, actor)


def _begin_change(session: Session, actor: Actor) -> None:
    actor.require("administer")
    wait_for_lock(session, Lock.GROUPS)


def _find(session: Session, id_: int) -> Group:
    if (group := session.get(Group, id_)) is None:
        raise NotFoundError(f"There is no group {id_}.")
    return group


def _check(session: Session, wanted: GroupIn, own_id: int | None = None) -> None:
    users.check_limits(wanted.role, wanted.datasets or wanted.areas)
    if session.scalar(select(Group.id).where(Group.name == wanted.name)) not in (None, own_id):
        raise ConflictError(f'The group "{wanted.name}" is there already. Change that one.')


def _settings(group: Group) -> dict[str, object]:
    return {name: getattr(group, name) for name in GroupIn.model_fields}
