"""Tells other systems about an alert."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Alert, Event
from forewarn.data.results import Json
from forewarn_backend.alerts import service, state, triage
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.notify import outbox


def announce(session: Session, alert: SavedAlert, event: Event, at: datetime) -> None:
    """A closed or snoozed alert sends only its extreme updates, and its end."""
    if event != "resolved" and (decided := alert.triage) is not None:
        if _is_extreme_news(state.loaded(alert.state), event):
            triage.escalate(session, alert, at)
        elif event == "updated" and (decided.is_snoozed(at) or decided.verdict):
            return
    # Growth is news of its own, and brings the corrected figures with it.
    _send(session, alert, event, at, as_correction=event == "resolved")


def announce_correction(session: Session, alert: SavedAlert, at: datetime) -> None:
    """It waits for the end of a snooze. A verdict, which has no end, does not hold it back."""
    if alert.triage is None or not alert.triage.is_snoozed(at):
        _send(session, alert, "updated", at, as_correction=True)


def _send(
    session: Session, alert: SavedAlert, event: Event, at: datetime, *, as_correction: bool
) -> None:
    before, alert.corrected_from = alert.corrected_from, None
    session.flush()
    session.expire(alert, ["version"])
    correction = {"correction": triage.CORRECTED} if as_correction and before is not None else {}
    data = service.describe(alert).model_dump(mode="json") | correction
    if correction and not Mask.of(alert.dataset):
        data["correction"] += f" It had said: {before}."

    def part_in(areas: Sequence[str]) -> Json | None:
        own = correction
        if event == "updated" and service.is_only_news_outside(alert, areas):
            if before is None:
                return None
            own = {"correction": triage.CORRECTED}
        part = service.describe_part(alert, areas)
        return part.model_dump(mode="json") | own if part else None

    outbox.announce(session, f"alert.{event}", data, at, part_in)


def _is_extreme_news(alert: Alert, event: Event) -> bool:
    """One from replayed history is announced late, and its extreme count may be old by then."""
    if event == "updated":
        return alert.notified[-1].level == "extreme"
    return alert.milestones[-1].level == "extreme" and alert.milestones[-1].end == alert.latest.end
