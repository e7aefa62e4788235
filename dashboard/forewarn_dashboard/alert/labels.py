"""The short lines that go with an alert's sentence."""

from typing import Any

from forewarn_backend.alerts.schemas import AlertOut
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_dashboard.monitor_state import out_of_date_since
from forewarn_dashboard.parts import tag
from forewarn_dashboard.words import capitalised, clock, when, when_and_zone

VERDICTS = {
    "confirmed": "Confirmed",
    "false_alarm": "False alarm",
    "data_artefact": "Data artefact",
}
_ENDS: dict[str | None, str] = {
    "corrected": "Withdrawn: counts corrected",
    "monitor_changed": "Ended: monitor changed",
}


def which(alert: AlertOut) -> dict[str, Any]:
    """For a form that changes it: the alert, and what of it the officer has seen."""
    return {"id": alert.id, "version": alert.version}


def source(alert: AlertOut) -> str:
    return f"{alert.dataset} / {alert.monitor or alert.study}"


def facts(saved: SavedAlert, alert: AlertOut) -> str:
    calendar = saved.dataset.calendar
    span = f"opened {when_and_zone(calendar, saved.opened)}"
    if saved.resolved is not None:
        span = f"{when(calendar, saved.opened)} to " * (saved.opened != saved.resolved)
        span += when_and_zone(calendar, saved.resolved)
    return f"{capitalised(alert.rarity)} · {source(alert)} · {span}"


def is_extreme(alert: AlertOut) -> bool:
    return alert.level == "extreme" and alert.ended_because != "corrected"


def course(saved: SavedAlert, alert: AlertOut) -> Any:
    """Whether it goes on. That is the monitor's finding, whatever the verdict."""
    if alert.status == "resolved":
        return None if alert.ended_because in _ENDS else tag("Ended")
    is_unknown = alert.superseded or alert.stale or _has_old_counts(saved)
    return tag("Still open" if is_unknown else "Still going", "warning")


def tags(saved: SavedAlert, alert: AlertOut) -> list[Any]:
    shown = [tag("Extreme", "extreme")] if is_extreme(alert) else []
    if alert.ended_because in _ENDS:
        shown.append(tag(_ENDS[alert.ended_because]))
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
    elif alert.snoozed_until and alert.needs_attention and not alert.verdict:
        shown.append(tag("Snooze has run out", "bad"))
    if alert.superseded and alert.ended_because != "monitor_changed":
        shown.append(tag("From earlier settings"))
    if alert.stale:
        shown.append(tag("Feed late, so it may have changed", "warning"))
    elif alert.status == "open" and _has_old_counts(saved):
        shown.append(tag("Counts are old, so it may have changed", "warning"))
    return shown


def _has_old_counts(saved: SavedAlert) -> bool:
    return saved.monitor is not None and out_of_date_since(saved.monitor) is not None
