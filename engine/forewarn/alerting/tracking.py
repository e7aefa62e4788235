"""The track stage: decides when an alert opens, is worth another notification, and ends."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal
from uuid import UUID, uuid4

from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Direction, Level, Run
from forewarn.monitor import Monitor
from forewarn.monitor.registry import SCORES

Event = Literal["opened", "updated", "resolved"]

# An alert opens at the budget, and stays open down to this share of it, so it does not flicker.
_HOLD_SHARE = {"hour": 0.25, "day": 0.75, "week": 0.75}
_CALM_PERIODS_TO_RESOLVE = {"hour": 6, "day": 2, "week": 1}
# History counts one peak to an episode, and lags a drifting series. So a further alert must be
# rarer, up to a limit, within a window of the last, or once they come far faster than the budget.
_BUDGETS_COUNTED, _FREE_ALERTS, _BRAKE, _HARDEST_BRAKE = 4, 10, 1.5, 3.0
_CLEARLY_WIDER = 0.5  # new locations, as a share of those already notified


@dataclass(eq=False)
class Alert:
    """Its identity is its direction and its overlap in place and time, never its score."""

    notified: list[Cluster]  # the opening first
    peak: Cluster
    latest: Cluster
    calm_periods: int = 0
    checked: int = 0  # the last period that counted towards `calm_periods`
    resolved: int | None = None
    # Stands in for the notified clusters' best score, if they were scored under other settings.
    rescored: float | None = None
    id: UUID = field(default_factory=uuid4)

    @property
    def direction(self) -> Direction:
        return self.peak.direction

    @property
    def level(self) -> Level:
        """The highest that it has reached."""
        return "extreme" if any(c.level == "extreme" for c in self.notified) else "ordinary"

    @property
    def opened(self) -> int:
        return self.notified[0].found

    @property
    def headline(self) -> Cluster:
        """The alert at its strongest, or at its last notification if that came later."""
        return max(self.peak, self.notified[-1], key=lambda cluster: cluster.end)

    @property
    def notified_locations(self) -> set[str]:
        return {location for cluster in self.notified for location in cluster.locations}

    @property
    def strongest_notified(self) -> float:
        return max(c.llr for c in self.notified) if self.rescored is None else self.rescored

    def snapshot(self) -> "Alert":
        return replace(self, notified=list(self.notified))

    def overlaps(self, cluster: Cluster) -> bool:
        """A map-wide alert does not swallow the local ones that arise while it is open."""
        alike = (cluster.direction, cluster.map_wide) == (self.direction, self.peak.map_wide)
        places = self.notified_locations.union(self.latest.locations)
        return alike and not places.isdisjoint(cluster.locations)


class Tracker:
    """Feed it runs in order. The same run again changes nothing."""

    def __init__(self, monitor: Monitor, calendar: Calendar, alerts: Iterable[Alert] = ()) -> None:
        self._budget = monitor.alert_every_days
        self.holds_at = self._budget * _HOLD_SHARE[calendar.cadence]
        self._calm_to_resolve = _CALM_PERIODS_TO_RESOLVE[calendar.cadence]
        self.open = list(alerts)
        self._window = monitor.max_window
        self.memory = max(calendar.periods_in(_BUDGETS_COUNTED * self._budget), self._window)
        self.openings: list[int] = []  # the periods at which alerts opened
        self._stronger = SCORES[monitor.score].clearly_stronger
        self._keeps_budget = monitor.significance == "history"

    def follow(
        self, run: Run, reported: Callable[[Iterable[str]], bool]
    ) -> list[tuple[Event, Alert]]:
        """`reported` says whether enough of some locations gave counts for the run's period."""
        if not run.scanned or any(c.recurrence_days is None for c in run.clusters):
            return []
        events: list[tuple[Event, Alert]] = []
        supported: list[Alert] = []
        for cluster in run.clusters:
            if not self._is_as_rare_as(cluster, self.holds_at):
                continue
            rare = self._is_as_rare_as(cluster, self._budget)
            matches = [alert for alert in self.open if alert.overlaps(cluster)]
            if not matches and self._is_as_rare_as(cluster, self._opens_at(run.period)):
                self.openings.append(run.period)
                matches = [Alert([cluster], cluster, cluster, checked=run.period)]
                self.open += matches
                events.append(("opened", matches[0]))
            elif (
                matches
                and matches[0] not in supported
                and _carry_on(matches[0], cluster, rare, self._stronger)
            ):
                events.append(("updated", matches[0]))
            supported += matches
        for alert in list(self.open):
            if alert in supported:
                alert.calm_periods, alert.checked = 0, run.period
            elif reported(alert.latest.locations) and self._calms(alert, run.period):
                self.open.remove(alert)
                events.append(("resolved", alert))
        return events

    def _opens_at(self, period: int) -> float:
        lately = sum(period - self.memory < opened for opened in set(self.openings))
        just_now = sum(period - self._window < opened for opened in self.openings)
        over = max(lately - _FREE_ALERTS, just_now) * self._keeps_budget
        return self._budget * min(_BRAKE ** min(over, 10), _HARDEST_BRAKE)

    @staticmethod
    def _is_as_rare_as(cluster: Cluster, days: float) -> bool:
        return cluster.level == "extreme" or (cluster.recurrence_days or 0) >= days

    def _calms(self, alert: Alert, period: int) -> bool:
        if period > alert.checked:
            alert.calm_periods, alert.checked = alert.calm_periods + 1, period
        if alert.calm_periods >= self._calm_to_resolve:
            alert.resolved = period
        return alert.resolved is not None


def _carry_on(alert: Alert, cluster: Cluster, rare: bool, factor: float) -> bool:
    """Take the cluster as the alert's latest, and say whether that is worth a notification."""
    alert.latest = cluster
    if cluster.llr > alert.peak.llr:
        alert.peak = cluster
    known, strongest = alert.notified_locations, alert.strongest_notified
    stronger = cluster.llr >= factor * strongest
    flares_up = cluster.start > alert.notified[-1].end and cluster.llr > strongest
    new = len(set(cluster.locations) - known)
    wider = new >= max(_CLEARLY_WIDER * len(known), 2) and cluster.llr >= strongest
    moved = 2 * new >= len(cluster.locations)
    elsewhere = (wider or moved) and not cluster.map_wide
    extreme = cluster.level == "extreme"
    if worth_telling := extreme or (rare and (stronger or flares_up or elsewhere)):
        alert.notified.append(cluster)
        if alert.rescored is not None:
            alert.rescored = max(alert.rescored, cluster.llr)
    return worth_telling
