"""Tells other systems about an alert."""

from datetime import datetime

from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Alert, Event
from forewarn_backend.alerts import service, state, triage
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.notify import outbox


def announce(session: Session, alert: SavedAlert, event: Event, at: datetime) -> None:
    """A closed or snoozed alert sends only its extreme updates, and its end."""
    if event != "resolved" and (decided := alert.triage) is not None:
        snoozed = decided.snoozed_until is not None and at < decided.snoozed_until
        if _is_extreme_news(state.loaded(alert.state), event):
            triage.escalate(session, alert, at)
        elif event == "updated" and (snoozed or decided.verdict):
            return
    outbox.announce(session, f"alert.{event}", service.describe(alert).model_dump(mode="json"), at)


def _is_extreme_news(alert: Alert, event: Event) -> bool:
    """One from replayed history is announced late, and its extreme count may be old by then."""
    newest = alert.notified[-1]
    return newest.level == "extreme" and (event == "updated" or newest.end == alert.latest.end)
