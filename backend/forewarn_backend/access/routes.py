from typing import Annotated

from fastapi import APIRouter, Query

from forewarn_backend.access import audit, groups, keys, users
from forewarn_backend.access.rights import ADMINS_ONLY, Who
from forewarn_backend.access.schemas import (
    AuditOut,
    GroupIn,
    GroupOut,
    KeyIn,
    KeyOut,
    LinkOut,
    NewKey,
    UserChange,
    UserIn,
    UserOut,
)
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.paging import Cursor, Id, Limit, Page, page_of

router = APIRouter(tags=["access"], dependencies=[ADMINS_ONLY])


@router.post("/users", status_code=201)
def create_user(session: Db, actor: Who, user: UserIn) -> UserOut:
    return UserOut.model_validate(users.create(session, actor, user))


@router.get("/users")
def list_users(session: Db, actor: Who, cursor: Cursor = None, limit: Limit = 100) -> Page[UserOut]:
    rows = users.listed(session, actor, int(cursor or 0), limit + 1)
    return page_of(rows, limit, UserOut.model_validate)


@router.patch("/users/{id}")
def change_user(session: Db, actor: Who, id: Id, change: UserChange) -> UserOut:
    """A new password signs the user out everywhere."""
    return UserOut.model_validate(users.change(session, actor, id, change))


@router.delete("/users/{id}", status_code=204)
def delete_user(session: Db, actor: Who, id: Id) -> None:
    users.delete(session, actor, id)


@router.post("/users/{id}/sign-in-links", status_code=201)
def create_sign_in_link(session: Db, actor: Who, id: Id) -> LinkOut:
    """A link that signs the user in, and lets them set a new password."""
    return users.sign_in_link(session, actor, id)


@router.post("/groups", status_code=201)
def create_group(session: Db, actor: Who, group: GroupIn) -> GroupOut:
    """Let the members of a group at the single sign-on provider in."""
    return GroupOut.model_validate(groups.create(session, actor, group))


@router.get("/groups")
def list_groups(
    session: Db, actor: Who, cursor: Cursor = None, limit: Limit = 100
) -> Page[GroupOut]:
    rows = groups.listed(session, actor, int(cursor or 0), limit + 1)
    return page_of(rows, limit, GroupOut.model_validate)


@router.put("/groups/{id}")
def change_group(session: Db, actor: Who, id: Id, group: GroupIn) -> GroupOut:
    """Its members' rights change at once."""
    return GroupOut.model_validate(groups.change(session, actor, id, group))


@router.delete("/groups/{id}", status_code=204)
def delete_group(session: Db, actor: Who, id: Id) -> None:
    """Members who are in no other group are removed, and signed out."""
    groups.delete(session, actor, id)


@router.post("/keys", status_code=201)
def create_key(session: Db, actor: Who, key: KeyIn) -> NewKey:
    return keys.create(session, actor, key)


@router.get("/keys")
def list_keys(session: Db, actor: Who, cursor: Cursor = None, limit: Limit = 100) -> Page[KeyOut]:
    rows = keys.listed(session, actor, int(cursor or 0), limit + 1)
    return page_of(rows, limit, KeyOut.model_validate)


@router.delete("/keys/{id}", status_code=204)
def revoke_key(session: Db, actor: Who, id: Id) -> None:
    """It stops working at once, and stays in the list."""
    keys.revoke(session, actor, id)


@router.get("/audit-log")
def list_audit_log(
    session: Db,
    actor: Who,
    cursor: Cursor = None,
    limit: Limit = 100,
    by: Annotated[str | None, Query(alias="actor", description="A user's or a key's name")] = None,
    about: Annotated[str | None, Query(description="A thing's path, and all under it")] = None,
) -> Page[AuditOut]:
    """Changes, exports, sign-ins and refusals, the latest first."""
    before = None if cursor is None else int(cursor)
    rows = audit.listed(session, actor, before, limit + 1, by=by, about=about)
    return page_of(rows, limit, AuditOut.model_validate)
