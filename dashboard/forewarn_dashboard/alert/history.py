"""What the monitor found as the alert went on, and what people said and did."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.results import Cluster
from forewarn.phrases import counted
from forewarn_backend.alerts import state, triage
from forewarn_backend.alerts.schemas import CommentIn
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_dashboard import forms
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.words import clock, when_and_zone

_FEWER = "Ended: fewer cases than its rule asks for"
_ENDS = {
    "subsided": "Ended: no longer unusual",
    "monitor_changed": "Ended: the monitor was changed, and no longer finds it",
}


def listing(session: Session, saved: SavedAlert) -> Any:
    alert, calendar = state.loaded(saved.state), saved.dataset.calendar
    found = [(c.found, _told(c, alert.notified[:index])) for index, c in enumerate(alert.notified)]
    has_peak = not alert.peak.rule and alert.ended_because != "corrected"
    if has_peak and alert.peak.found not in dict(found):
        found.append((alert.peak.found, "At its strongest"))
    found.sort(key=lambda step: step[0])
    if alert.resolved is not None and alert.ended_by in _ENDS:  # a withdrawal has a remark
        is_by_rule = alert.peak.rule and alert.ended_by == "subsided"
        found.append((alert.resolved, _FEWER if is_by_rule else _ENDS[alert.ended_by]))
    steps = [_step(text, when_and_zone(calendar, period)) for period, text in found]
    for remark in (
        triage.describe(each, saved, actor()) for each in triage.remarks(session, saved)
    ):
        byline = f"{remark.by} · {clock(remark.at, calendar.zone)}"
        steps.append(_step(remark.text, byline, remark.kind))
    return html.Ol(steps, className="history")


def commenting(saved: SavedAlert) -> Any:
    entry = forms.long_entry("Add a comment", "text", required=True, rows=2)
    return forms.form("comment", entry, forms.button("Comment"), id=saved.public_id)


def _told(cluster: Cluster, earlier: list[Cluster]) -> str:
    size, is_extreme = counted(len(cluster.locations), "location"), cluster.level == "extreme"
    if not earlier:
        return f"Opened as extreme, with {size}" if is_extreme else f"Opened with {size}"
    if cluster.rule:
        return f"A further case: {size}"
    if not is_extreme:
        return f"Grew stronger or wider: {size}"
    again = any(each.level == "extreme" for each in earlier)
    return f"Extreme again: {size}" if again else f"Turned extreme: {size}"


def _step(text: str, byline: str, look: str = "") -> html.Li:
    return html.Li([html.P(text), html.Small(byline)], className=look)


@action("comment")
def _comment(session: Session, form: Form) -> Done:
    triage.comment(session, actor(), form.uuid("id"), CommentIn(text=form.text("text")), now())
    return Done()
