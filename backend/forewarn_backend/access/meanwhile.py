"""Refuses a change to settings that a colleague has changed since they were read."""

import json

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.access.tables import AuditEntry
from forewarn_backend.core.errors import StaleError
from forewarn_backend.core.versions import is_stale, version_of

_LONGEST_VALUE = 80
_CHANGES = ("Changed", "Gave", "Switched off")  # how the audit log begins a change of settings


def check_unchanged(
    session: Session, if_match: str | None, thing: str, path: str, present: Json | None
) -> None:
    """`present` are its settings, locked, or None if it has gone. The audit log says the rest."""
    if if_match is None:
        return
    if present is None:
        raise StaleError(f"{thing} has been deleted, so nothing was saved.")
    if not is_stale(if_match, version_of(present)):
        return
    said = f"{thing} has been changed since you last saw it, so nothing was saved."
    is_change = or_(*map(AuditEntry.action.startswith, _CHANGES))
    changes = select(AuditEntry).where(AuditEntry.about == path, is_change)
    if last := session.scalar(changes.order_by(AuditEntry.id.desc()).limit(1)):
        each = (
            f"{name} from {_shown(values['before'])} to {_shown(values['after'])}"
            for name, values in (last.changes or {}).items()
        )
        said += f" The last change was by {last.actor}: {', '.join(each)}."
    raise StaleError(said)


def _shown(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False).removesuffix(".0")
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
