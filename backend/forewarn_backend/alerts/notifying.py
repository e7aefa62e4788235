"""Tells other systems about an alert."""

from datetime import datetime

from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Event
from forewarn_backend.alerts import service
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.notify import outbox


def announce(session: Session, alert: SavedAlert, event: Event, at: datetime) -> None:
    """A closed or snoozed alert sends no updates. Its end is always told."""
    if event == "updated" and (triage := alert.triage) is not None:
        snoozed = triage.snoozed_until is not None and at < triage.snoozed_until
        if snoozed or triage.verdict:
            return
    outbox.announce(session, f"alert.{event}", service.describe(alert).model_dump(mode="json"), at)
