"""Sorts alerts and monitors into what the Today page and the report say."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard.context import actor
from forewarn_dashboard.monitor_state import State, all_monitors, state_of


@dataclass(frozen=True)
class Situation:
    new: list[SavedAlert]  # open, and nobody has taken it up since it opened or was last extreme
    ongoing: list[SavedAlert]
    ended: list[SavedAlert]  # over, or closed by an officer
    monitors: list[tuple[SavedMonitor, State]]

    @classmethod
    def now(cls, session: Session, dataset: str | None, most_ended: int) -> "Situation":
        still_open = _strongest_first(
            alerts.listed(session, actor(), dataset=dataset, status="open")
        )
        closed = [alert for alert in still_open if _is_closed(alert)]
        active = [alert for alert in still_open if alert not in closed]
        new = [alert for alert in active if _is_new(alert)]
        ended = extreme_first(closed + alerts.last_ended(session, actor(), dataset, most_ended))
        watching = [m for m in all_monitors(session) if dataset in (None, m.dataset.name)]
        states = [(monitor, state_of(session, monitor)) for monitor in watching]
        return cls(new, [alert for alert in active if alert not in new], ended, states)

    def headline(self) -> Any:
        """An all-clear is given only when every monitor could have raised an alert."""
        total = len(self.monitors)
        blind = sum(not state.is_watching for _, state in self.monitors)
        cover = f"{total - blind} of {counted(total, 'monitor')} watching."
        if self.new:
            look, title = "alarm", f"{counted(len(self.new), 'new alert')} to look into"
        elif self.ongoing:
            look, title = "ongoing", f"Nothing new, {counted(len(self.ongoing), 'alert')} ongoing"
        elif blind == total:
            look, title = "unknown", "No data: this is not an all-clear"
            cover = "No monitor can raise an alert right now."
        elif blind:
            look, title = "unknown", f"No alerts, but {counted(blind, 'monitor')} cannot see"
        else:
            look, title = "clear", "All clear"
            cover = f"Nothing unusual in the latest counts. {cover}"
        if extreme := sum(alert.level == "extreme" for alert in (*self.new, *self.ongoing)):
            cover = f"{counted(extreme, 'extreme alert')} open. {cover}"
        words = html.Div([html.H2(title), html.P(cover)])
        return html.Div([html.I(), words], className=f"headline {look}")


def extreme_first(found: Sequence[SavedAlert]) -> list[SavedAlert]:
    return sorted(found, key=lambda alert: alert.level != "extreme")


def _is_closed(alert: SavedAlert) -> bool:
    return alert.triage is not None and bool(alert.triage.verdict) and not alert.triage.escalated


def _is_new(alert: SavedAlert) -> bool:
    if (triage := alert.triage) is None or triage.escalated:
        return True
    return not (triage.acknowledged_by or triage.assignee or triage.snoozed_until)


def _strongest_first(found: Sequence[SavedAlert]) -> list[SavedAlert]:
    def strength(alert: SavedAlert) -> tuple[float, float]:
        peak = alert.state["peak"]
        return peak["recurrence_days"] or 0, peak["llr"]

    return extreme_first(sorted(found, key=strength, reverse=True))
