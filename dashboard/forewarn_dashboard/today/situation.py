"""Sorts alerts and monitors into what the Today page and the report say."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted, joined
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard.context import actor
from forewarn_dashboard.monitor_state import State, all_monitors, state_of

_MOST_GAPS_TOLD = 3


@dataclass(frozen=True)
class Situation:
    new: list[SavedAlert]
    ongoing: list[SavedAlert]  # open and taken up, with a verdict or without
    ended: list[SavedAlert]
    more_ended: bool
    monitors: list[tuple[SavedMonitor, State]]
    unwatched: list[str]  # the datasets that have counts and no monitor
    area: str | None = None  # if the alerts are only those in one

    @classmethod
    def now(
        cls, session: Session, dataset: str | None, most_ended: int, area: str | None = None
    ) -> "Situation":
        # Monitors first: an alert that opens meanwhile is then among those read.
        watching = [m for m in all_monitors(session) if dataset in (None, m.dataset.name)]
        states = [(monitor, state_of(session, monitor)) for monitor in watching]
        found = alerts.listed(session, actor(), dataset=dataset, status="open", area=area)
        active = _strongest_first(found)
        new = [a for a in active if not (a.triage and a.triage.is_dealt_with(now()))]
        ended = alerts.last_ended(session, actor(), dataset, most_ended + 1, area)
        watched = {monitor.dataset_id for monitor in watching}
        unwatched = [
            each.name
            for each in jurisdiction.listed(session, actor())
            if dataset in (None, each.name) and each.has_counts and each.id not in watched
        ]
        ongoing = [alert for alert in active if alert not in new]
        shown = extreme_first(ended[:most_ended])
        return cls(new, ongoing, shown, len(ended) > most_ended, states, unwatched, area)

    def headline(self) -> Any:
        """All clear means that every monitor has looked, lately, and that no alert is open."""
        total = len(self.monitors)
        blind = sum(not state.is_watching for _, state in self.monitors)
        cover = f"{total - blind} of {counted(total, 'monitor')} watching."
        if self.new:
            look, title = "alarm", f"{counted(len(self.new), 'new alert')} to look into"
        elif self.ongoing:
            look, title = "ongoing", f"Nothing new, {counted(len(self.ongoing), 'alert')} ongoing"
        elif blind == total:
            look, title = "unknown", "No data: this is not an all-clear"
            cover = "No monitor has a full view of recent counts."
        elif blind:
            look, title = "unknown", f"No alerts, but {counted(blind, 'monitor')} cannot see"
        elif self.unwatched:
            count = counted(len(self.unwatched), "dataset")
            look, title = "unknown", f"No alerts, but nothing watches {count}"
        else:
            look, title = "clear", "All clear"
            cover = f"Nothing unusual in the latest counts. {cover}"
        if extreme := sum(alert.level == "extreme" for alert in (*self.new, *self.ongoing)):
            cover = f"{counted(extreme, 'extreme alert')} open. {cover}"
        if areas := [self.area] if self.area else sorted(actor().areas or ()):
            cover = f"This is of {joined(areas, 'area')} only. {cover}"
        words = html.Div([html.H2(title), html.P(" ".join([cover, *self._gaps()]))])
        return html.Div([html.I(), words], className=f"headline {look}")

    def _gaps(self) -> list[str]:
        """What the monitors cannot see, the blind ones first."""
        blind = (
            state.notes[0] for _, state in self.monitors if state.tone == "warning" and state.notes
        )
        partly = (state.gap for _, state in self.monitors if state.gap)
        gaps = list(
            dict.fromkeys(
                [*blind, *(f"{name} has no monitor." for name in self.unwatched), *partly]
            )
        )
        more = len(gaps) - _MOST_GAPS_TOLD
        return gaps[:_MOST_GAPS_TOLD] + ([f"And {more:,} more."] if more > 0 else [])


def extreme_first(found: Sequence[SavedAlert]) -> list[SavedAlert]:
    return sorted(found, key=lambda alert: alert.level != "extreme")


def _strongest_first(found: Sequence[SavedAlert]) -> list[SavedAlert]:
    def strength(alert: SavedAlert) -> tuple[float, float]:
        peak = alert.state["peak"]
        return math.inf if "rule" in peak["details"] else peak["recurrence_days"] or 0, peak["llr"]

    return extreme_first(sorted(found, key=strength, reverse=True))
