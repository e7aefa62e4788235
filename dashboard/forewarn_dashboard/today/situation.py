"""Sorts alerts and monitors into what the Today page and the report say."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted, joined
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.places import load_places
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
    # Where a dataset's monitors keep to areas that leave out some of the locations in view.
    left_out: Sequence[str] = ()
    is_in_reach: bool = True  # whether any monitor watches a location in view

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
        reach = list(_reach(session, watching, area))
        left_out = [
            f"No monitor watches {every - seen:,} of {counted(every, 'location')} in {name}."
            for name, seen, every in reach
            if seen < every
        ]
        is_in_reach = area is None or any(seen for _, seen, _ in reach)
        more = len(ended) > most_ended
        return cls(new, ongoing, shown, more, states, unwatched, area, left_out, is_in_reach)

    def headline(self) -> Any:
        """All clear means that every monitor has looked, lately, and that no alert is open."""
        total = len(self.monitors)
        blind = sum(not state.is_watching for _, state in self.monitors)
        cover = f"{total - blind} of {counted(total, 'monitor')} watching."
        if self.new:
            look, title = "alarm", f"{counted(len(self.new), 'new alert')} to look into"
        elif self.ongoing:
            look, title = "ongoing", f"Nothing new, {counted(len(self.ongoing), 'alert')} ongoing"
        elif not self.is_in_reach:
            look, title = "unknown", "No monitor watches this area"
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
        unwatched = (f"{name} has no monitor." for name in self.unwatched)
        gaps = list(dict.fromkeys([*blind, *unwatched, *self.left_out, *partly]))
        more = len(gaps) - _MOST_GAPS_TOLD
        return gaps[:_MOST_GAPS_TOLD] + ([f"And {more:,} more."] if more > 0 else [])


def _reach(
    session: Session, monitors: Sequence[SavedMonitor], area: str | None
) -> Iterator[tuple[str, int, int]]:
    """Each dataset's name, how many of its locations in view are watched, and of how many."""
    for dataset in dict.fromkeys(m.dataset for m in monitors if m.dataset.has_counts):
        scopes = [m.settings.areas for m in monitors if m.dataset is dataset]
        if area is None and None in scopes:
            continue
        within = partial(Jurisdiction.of, session, dataset)
        in_view = within(actor().areas) & within(None if area is None else [area])
        ids = in_view.among(load_places(session, dataset).locations.ids)
        seen = {id_ for areas in scopes for id_ in within(areas).among(ids)}
        yield dataset.name, len(seen), len(ids)


def extreme_first(found: Sequence[SavedAlert]) -> list[SavedAlert]:
    return sorted(found, key=lambda alert: alert.level != "extreme")


def _strongest_first(found: Sequence[SavedAlert]) -> list[SavedAlert]:
    def strength(alert: SavedAlert) -> tuple[float, float]:
        peak = alert.state["peak"]
        return math.inf if "rule" in peak["details"] else peak["recurrence_days"] or 0, peak["llr"]

    return extreme_first(sorted(found, key=strength, reverse=True))
