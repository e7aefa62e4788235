"""The short lines that go with an alert's sentence."""

from typing import Any

from forewarn_backend.alerts.schemas import AlertOut
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_dashboard.parts import tag
from forewarn_dashboard.words import capitalised, clock, when

VERDICTS = {
    "confirmed": "Confirmed",
    "false_alarm": "False alarm",
    "data_artefact": "Data artefact",
}


def facts(saved: SavedAlert, alert: AlertOut) -> str:
    calendar = saved.dataset.calendar
    span = f"opened {when(calendar, saved.opened)}"
    if saved.resolved is not None:
        span = f"{when(calendar, saved.opened)} to {when(calendar, saved.resolved)}"
    return f"{capitalised(alert.rarity)} · {alert.dataset} · {span}"


def tags(saved: SavedAlert, alert: AlertOut) -> list[Any]:
    shown = [tag("Extreme", "extreme")] if alert.level == "extreme" else []
    if alert.escalated:
        shown.append(tag("Needs attention again", "bad"))
    if alert.verdict:
        kind = f": {alert.event_type}" if alert.event_type else ""
        shown.append(tag(VERDICTS[alert.verdict] + kind, "accent"))
    elif alert.acknowledged_by:
        shown.append(tag(f"Acknowledged by {alert.acknowledged_by}"))
    if alert.assignee:
        shown.append(tag(f"Assigned to {alert.assignee}"))
    if alert.snoozed_until and alert.snoozed_until > now():
        shown.append(
            tag(f"Snoozed until {clock(alert.snoozed_until, saved.dataset.calendar.zone)}")
        )
    if alert.superseded:
        shown.append(tag("From earlier settings"))
    if alert.stale:
        shown.append(tag("Feed late, so it may have changed", "warning"))
    return shown
