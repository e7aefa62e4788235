"""API keys."""

from collections.abc import Sequence

from sqlalchemy import bindparam, delete, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor, limit_of
from forewarn_backend.access.schemas import KeyIn, KeyOut, NewKey
from forewarn_backend.access.tables import ApiKey
from forewarn_backend.access.tokens import hashed, new_token
from forewarn_backend.core.database import now, reader
from forewarn_backend.core.errors import NotFoundError, NotSignedInError

_CONFIGURED = "FOREWARN_ADMIN_KEY"
# Built once, since every request asks it.
_IN_FORCE = select(ApiKey.id, ApiKey.name, ApiKey.role, ApiKey.datasets, ApiKey.areas).where(
    ApiKey.hash == bindparam("hash"), ApiKey.revoked_at.is_(None)
)


def create(session: Session, actor: Actor, wanted: KeyIn) -> NewKey:
    actor.require("administer")
    if wanted.role == "admin" and (wanted.datasets or wanted.areas):
        raise InputError(
            "An admin key can make other keys, so it cannot be limited to datasets or areas."
        )
    if wanted.name == _CONFIGURED:
        raise InputError(f"The name {_CONFIGURED} is kept for the key that is set that way.")
    key = f"fw_{new_token()}"
    saved = ApiKey(**wanted.model_dump(), hash=hashed(key))
    session.add(saved)
    session.flush()
    made = f'Made the {saved.role} key "{saved.name}"'
    audit.record(session, actor, made, f"keys/{saved.id}", after=wanted.model_dump())
    return NewKey(**KeyOut.model_validate(saved).model_dump(), key=key)


def listed(
    session: Session, actor: Actor, after: int = 0, limit: int | None = None
) -> Sequence[ApiKey]:
    actor.require("administer")
    return session.scalars(
        select(ApiKey).where(ApiKey.id > after).order_by(ApiKey.id).limit(limit)
    ).all()


def revoke(session: Session, actor: Actor, id_: int) -> None:
    actor.require("administer")
    if (key := session.get(ApiKey, id_)) is None:
        raise NotFoundError(f"There is no key {id_}.")
    if key.revoked_at is None:
        key.revoked_at = now()
        audit.record(session, actor, f'Revoked the key "{key.name}"', f"keys/{id_}")


def ensure_admin_key(session: Session, configured: str | None) -> str | None:
    """Store the configured key in place of the one before it. If revoked, it stays revoked.

    With none configured and none stored, make one and return it: it cannot be shown again.
    """
    if configured is None:
        if session.scalar(select(ApiKey.id).limit(1)) is not None:
            return None
        key = f"fw_{new_token()}"
        session.add(ApiKey(name="first key", hash=hashed(key), role="admin"))
        return key
    digest = hashed(configured.strip())
    session.execute(delete(ApiKey).where(ApiKey.name == _CONFIGURED, ApiKey.hash != digest))
    session.execute(
        insert(ApiKey).values(name=_CONFIGURED, hash=digest, role="admin").on_conflict_do_nothing()
    )
    return None


def actor_of(key: str) -> Actor:
    with reader().connect() as connection:
        found = connection.execute(_IN_FORCE, {"hash": hashed(key)}).first()
    if found is None:
        raise NotSignedInError("This key is unknown, or has been revoked.")
    datasets, areas = limit_of(found.datasets), limit_of(found.areas)
    return Actor(found.name, found.role, datasets, key_id=found.id, areas=areas)
