"""The forms for acknowledging, assigning, snoozing and closing."""

from datetime import timedelta
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.access import users
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts import triage, verdicts
from forewarn_backend.alerts.schemas import AlertOut, TriageIn
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.alert.labels import which
from forewarn_dashboard.context import actor

_SNOOZES = {4: "4 hours", 24: "A day", 72: "3 days", 168: "A week"}
_VERDICTS = {
    "confirmed": ("Confirmed", "Something real happened"),
    "false_alarm": ("False alarm", "Ordinary ups and downs"),
    "data_artefact": ("Data artefact", "The counts are wrong, so forecasts will ignore them"),
}


def panel(session: Session, saved: SavedAlert) -> Any:
    alert = alerts.describe(saved, actor())
    if alert.verdict:
        goes_on = " The monitor has not seen it end." if alert.status == "open" else ""
        closed = html.P(f"Closed as {triage.VERDICT_WORDS[alert.verdict]}.{goes_on}")
        reopen = forms.one_click("close", "Reopen", "primary" * alert.escalated, **which(alert))
        if not alert.escalated:
            return parts.card("Respond", closed, reopen)
        since = html.P("An extreme count has come in since then.")
        keep = forms.one_click("acknowledge", "Keep it closed", **which(alert))
        return parts.card("Respond", closed, since, parts.row(reopen, keep))
    people = {name: name for name in (*users.assignable(session, actor()), alert.assignee) if name}
    assigning = forms.choice("Assigned to", "assignee", {"": "Nobody"} | people, alert.assignee)
    return parts.card(
        "Respond",
        None
        if alert.acknowledged_by and not alert.needs_attention
        else forms.one_click("acknowledge", "Acknowledge", "primary", **which(alert)),
        forms.form("assign", assigning, forms.button("Assign"), look="inline", **which(alert)),
        _snoozing(alert) if alert.status == "open" else None,
        _closing(session, saved, alert),
    )


def _snoozing(alert: AlertOut) -> Any:
    if alert.snoozed_until and alert.snoozed_until > now():
        return forms.one_click("snooze", "End the snooze", hours=0, **which(alert))
    length = forms.choice("Send only extreme updates for", "hours", _SNOOZES, 24)
    return forms.form("snooze", length, forms.button("Snooze"), look="inline", **which(alert))


def _closing(session: Session, saved: SavedAlert, alert: AlertOut) -> Any:
    known = {judged.event_type for judged in verdicts.of_dataset(session, saved.dataset)}
    known |= {event.name for event in (saved.monitor and saved.monitor.settings.events) or ()}
    suggestions = [html.Option(value=name) for name in sorted(filter(None, known))]
    hint = "Outbreak monitors learn each type from the alerts that you confirm."
    kind = forms.entry("What was it?", "event_type", hint=hint, list="types", maxLength=200)
    closing = forms.form(
        "close",
        forms.tiles("What did you find?", "verdict", _VERDICTS, "confirmed"),
        html.Div([kind, html.Datalist(suggestions, id="types")], className="if-confirmed"),
        forms.button("Close the alert", "primary"),
        **which(alert),
    )
    return forms.folded("Close with a verdict", closing)


def _change(session: Session, form: Form, **wanted: Any) -> Done:
    saved = triage.change(
        session, actor(), form.uuid("id"), TriageIn(**wanted), now(), form.version
    )
    return Done(version=str(saved.version))


@action("acknowledge")
def _acknowledge(session: Session, form: Form) -> Done:
    return _change(session, form, acknowledged=True)


@action("assign")
def _assign(session: Session, form: Form) -> Done:
    return _change(session, form, assignee=form.text("assignee"))


@action("snooze")
def _snooze(session: Session, form: Form) -> Done:
    if (hours := form.whole("hours")) not in (0, *_SNOOZES):
        raise InputError("Choose one of the lengths offered.")
    return _change(session, form, snoozed_until=now() + timedelta(hours=hours) if hours else None)


@action("close")
def _close(session: Session, form: Form) -> Done:
    verdict = form.text("verdict") or None
    kind = form.text("event_type") if verdict == "confirmed" else None
    return _change(session, form, verdict=verdict, event_type=kind)
