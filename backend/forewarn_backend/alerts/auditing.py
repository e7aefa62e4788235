"""Puts what officers do with an alert in the audit log."""

from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts.tables import SavedAlert, Triage

_DECIDED = ("acknowledged_by", "assignee", "snoozed_until", "verdict", "event_type", "escalated")


def decided(triage: Triage) -> Json:
    return {field: getattr(triage, field) for field in _DECIDED}


def record(
    session: Session,
    actor: Actor,
    did: str,
    alert: SavedAlert,
    before: Json | None = None,
    after: Json | None = None,
) -> None:
    """The alert is not named by its sentence, which holds counts and changes as it goes on."""
    dataset, source = alert.dataset, alert.monitor.name if alert.monitor else alert.study
    opened = dataset.calendar.label(alert.opened)
    which = f'the alert of {opened} from "{source}" in "{dataset.name}"'
    audit.record(session, actor, f"{did} ({which})", f"alerts/{alert.public_id}", before, after)
