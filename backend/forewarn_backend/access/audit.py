"""Who did what to which thing. An entry commits with its change, so neither is without the other.

Services do the recording, so that the API and the dashboard log alike. If a request writes and no
service has spoken for it, the request itself is logged as `UNDESCRIBED`, and any test that made it
fails. The gate logs refusals, and every file that is sent.
"""

from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass

from sqlalchemy import event, func, or_, select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.access.actor import Actor
from forewarn_backend.access.differences import differences
from forewarn_backend.access.tables import AuditEntry
from forewarn_backend.core.text import storable

UNDESCRIBED = "Changed something with"
_LONGEST_TEXT = 500
_SPOKEN_FOR = "audited"


@dataclass(frozen=True)
class Export:
    what: str  # to follow "Exported"
    about: str | None
    asked: Json


@dataclass
class Visit:
    """The request in hand. The gate sets it."""

    address: str | None
    action: str | None  # None for a request that only reads
    actor: Actor | None = None
    export: Export | None = None


visit: ContextVar[Visit | None] = ContextVar("visit", default=None)


def record(
    session: Session,
    actor: Actor | None,
    action: str,
    about: str | None = None,
    before: Json | None = None,
    after: Json | None = None,
) -> None:
    """Log `action`, a sentence with no subject that names its thing: `Deleted the dataset "town"`.

    `about` is that thing's path in the API, such as `datasets/town`. `before` and `after` are its
    values by name: those that differ are kept, without their secrets. Given both, and with no
    difference between them, nothing was done and nothing is logged.
    """
    skip(session)
    changes, current = differences(before or {}, after or {}), visit.get()
    if before is not None and after is not None and not changes:
        return
    session.add(
        AuditEntry(
            actor=actor.name if actor else "Someone",
            role=actor.role if actor else None,
            address=current.address if current else None,
            action=_printable(action),
            about=about and _printable(about),
            changes=changes or None,
        )
    )


def skip(session: Session) -> None:
    """Say that this transaction changes nothing on anyone's behalf, though it may lock or cache."""
    session.info[_SPOKEN_FOR] = True


def exporting(what: str, about: str | None, asked: Json | None = None) -> None:
    """Name what this request gives out. The gate logs it, since a GET has no transaction."""
    if (current := visit.get()) is not None:
        current.export = Export(what, about, asked or {})


def listed(
    session: Session,
    actor: Actor,
    before: int | None = None,
    limit: int = 100,
    *,
    by: str | None = None,
    about: str | None = None,
) -> Sequence[AuditEntry]:
    """The latest comes first. `about` takes in what lies under it, as a dataset's monitors do."""
    actor.require("administer")
    query = select(AuditEntry).order_by(AuditEntry.id.desc()).limit(limit)
    if before is not None:
        query = query.where(AuditEntry.id < before)
    if by:
        query = query.where(AuditEntry.actor == storable(by))
    if about := storable(about or "").strip("/"):
        under = AuditEntry.about.startswith(f"{about}/", autoescape=True)
        query = query.where(or_(AuditEntry.about == about, under))
    return session.scalars(query).all()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text[:_LONGEST_TEXT])


@event.listens_for(Session, "before_commit")
def _record_any_change(session: Session) -> None:
    current = visit.get()
    if current is None or current.actor is None or current.action is None:
        return
    if not session.info.get(_SPOKEN_FOR) and not session.in_nested_transaction():
        session.flush()
        # Postgres gives a transaction an id only when it first writes.
        if session.scalar(select(func.pg_current_xact_id_if_assigned())) is not None:
            record(session, current.actor, f"{UNDESCRIBED} {current.action}")
