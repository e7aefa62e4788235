"""The track stage: decides when an alert opens, is worth another notification, and ends."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal
from uuid import UUID, uuid4

from forewarn.alerting.rating import SHORTEST_EPISODE_DAYS
from forewarn.data.periods import Calendar
from forewarn.data.results import NOWCAST, Cluster, Direction, EndReason, Level, Run
from forewarn.monitor import Monitor

Event = Literal["opened", "updated", "resolved"]

# An alert stays open down to this share of the budget, so that it does not flicker.
HOLD_SHARE = 0.25
CALM_PERIODS = {"hour": 6, "day": 2, "week": 1}
# Each ordinary alert raises the rarity that the next must reach by this factor, and each budget
# that passes lowers it by the same, down to a share of the budget (Gibbs and Candes 2021).
FEEDBACK, LOWEST_BAR = 1.2, 0.5
CLEARLY_STRONGER = 2.0  # times the score last notified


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
    # Stands in for `notified`, once the counts behind that have been corrected.
    standing: list[Cluster] | None = None
    ended_by: EndReason = "subsided"

    @property
    def milestones(self) -> list[Cluster]:
        """The clusters with which it opened and grew, as the counts now give them."""
        return self.standing or self.notified

    @property
    def clusters(self) -> tuple[Cluster, ...]:
        return (*self.milestones, self.peak, self.latest)

    @property
    def ended_because(self) -> EndReason | None:
        return None if self.resolved is None else self.ended_by

    @property
    def direction(self) -> Direction:
        return self.peak.direction

    @property
    def level(self) -> Level:
        """The highest that it has reached."""
        return "extreme" if any(c.level == "extreme" for c in self.milestones) else "ordinary"

    @property
    def opened(self) -> int:
        return self.notified[0].found

    @property
    def headline(self) -> Cluster:
        """The alert at its strongest, or at its last notification if that came later."""
        return max(self.peak, self.milestones[-1], key=lambda cluster: cluster.end)

    @property
    def notified_locations(self) -> set[str]:
        return {location for cluster in self.milestones for location in cluster.locations}

    @property
    def strongest_notified(self) -> float:
        return max(c.llr for c in self.milestones) if self.rescored is None else self.rescored

    def snapshot(self) -> "Alert":
        return replace(
            self, notified=list(self.notified), standing=self.standing and self.standing[:]
        )

    def overlaps(self, cluster: Cluster) -> bool:
        """A map-wide alert does not swallow the local ones that arise while it is open."""
        if not (cluster.is_like(self.peak) and cluster.is_like(self.latest)):
            return False
        if (rule := cluster.rule) and (rule["within"] == "map" or "area" in rule):
            return True
        places = set(cluster.locations)
        return not all(places.isdisjoint(own.locations) for own in (self.latest, *self.milestones))


@dataclass
class Memory:
    """All that a tracker carries from one run to the next."""

    open: list[Alert] = field(default_factory=list)
    # Alerts that ended lately. `checked` is when each was last open, or seen again.
    ended: list[Alert] = field(default_factory=list)
    balance: float = 0.0  # the ordinary alerts opened, less those that the budget allowed
    period: int | None = None  # up to which it has allowed them


class Tracker:
    """Feed it runs in order. The same run again changes nothing."""

    def __init__(self, monitor: Monitor, calendar: Calendar, memory: Memory | None = None) -> None:
        self._budget = monitor.alert_every_days
        self._allowance = calendar.days_per_period / self._budget  # alerts a period
        self._calm_to_resolve = CALM_PERIODS[calendar.cadence]
        # A p-value or a threshold means what it says, so only a rating by history is steered.
        self._feedback = FEEDBACK if monitor.significance == "history" else 1.0
        self.memory = memory or Memory()
        # Days and weeks need no such rule: their alerts stay open for as long.
        self._echoes_for = calendar.periods_in(SHORTEST_EPISODE_DAYS) * (calendar.cadence == "hour")

    @property
    def open(self) -> list[Alert]:
        return self.memory.open

    @property
    def bar(self) -> float:
        """How rare, in days, an ordinary cluster must be to open an alert."""
        return float(self._budget * self._feedback**self.memory.balance)

    def follow(
        self,
        run: Run,
        reported: Callable[[Iterable[str]], bool],
        complete_through: Callable[[Cluster], int | None] = lambda _: None,
    ) -> list[tuple[Event, Alert]]:
        """`reported` says whether enough of some locations gave counts for the run's period.

        `complete_through` gives the last period whose counts at a cluster are complete, if known.
        """
        found = [cluster for cluster in run.clusters if not cluster.rule]
        is_rated = run.scanned and all(
            cluster.recurrence_days is not None or cluster.level == "extreme" for cluster in found
        )
        if is_rated:
            self._earn(run.period)
        self.memory.ended = [
            a for a in self.memory.ended if run.period - a.checked < self._echoes_for
        ]
        events = self._follow_rules(run)
        supported = [alert for alert in self.open if alert.peak.rule]
        # An extreme cluster speaks for its alert before any other can.
        for cluster in sorted(found, key=lambda cluster: cluster.level != "extreme"):
            if not is_as_rare_as(cluster, HOLD_SHARE * self._budget):
                continue
            matches = [alert for alert in self.open if alert.overlaps(cluster)]
            if not matches and self._is_echo(cluster, run.period):
                continue
            if not matches and is_as_rare_as(cluster, self.bar):
                self._spend(cluster.level == "ordinary")
                matches = [Alert([cluster], cluster, cluster, checked=run.period)]
                self.open.extend(matches)
                events[matches[0]] = "opened"
            elif matches:
                alert, rare = matches[0], is_as_rare_as(cluster, min(self.bar, self._budget))
                if alert not in events and rare and _is_news(alert, cluster):
                    # An alert that turns extreme is no longer the budget's to pay for.
                    self._spend(-(alert.level != cluster.level == "extreme"))
                    _tell(alert, cluster)
                    events[alert] = "updated"
                elif alert not in supported:
                    _carry_on(alert, cluster)
            supported += matches
        for alert in list(self.open):
            if alert in supported:
                alert.calm_periods, alert.checked = 0, run.period
            elif is_rated and reported(alert.latest.locations):
                if run.period > alert.checked:
                    alert.calm_periods, alert.checked = alert.calm_periods + 1, run.period
                if self.end_if_calm(alert, run.period, complete_through(alert.latest)):
                    self.open.remove(alert)
                    self.memory.ended.append(alert.snapshot())
                    events[alert] = "resolved"
        return [(event, alert) for alert, event in events.items()]

    def end_if_calm(self, alert: Alert, period: int, complete_through: int | None) -> bool:
        """Periods whose counts are still arriving cannot show that it is over."""
        calm = alert.calm_periods
        if complete_through is not None:
            calm = min(calm, complete_through - alert.latest.end)
        if calm >= self._calm_to_resolve:
            alert.resolved = period
            _drop_nowcasts(alert)
        return alert.resolved is not None

    def correct(self, alert: Alert, corrected: Alert) -> None:
        """Go on with it as corrected. One that is withdrawn has cost the budget nothing."""
        others = (corrected if other.id == alert.id else other for other in self.open)
        self.memory.open = [other for other in others if other.resolved is None]
        if corrected.ended_because == "corrected" != alert.ended_because:
            opening = alert.notified[0]
            self.memory.ended = [a for a in self.memory.ended if a.notified[0] != opening]
            self._spend(-1 if alert.level == "ordinary" and not opening.rule else 0)

    def _follow_rules(self, run: Run) -> dict[Alert, Event]:
        """Outside the budget. Each new case is news. An alert ends when its rule holds again."""
        events: dict[Alert, Event] = {}
        unbroken = [alert for alert in self.open if alert.peak.rule]
        for cluster in (cluster for cluster in run.clusters if cluster.rule):
            if (alert := next((a for a in unbroken if a.overlaps(cluster)), None)) is None:
                self.open.append(Alert([cluster], cluster, cluster, checked=run.period))
                events[self.open[-1]] = "opened"
                continue
            unbroken.remove(alert)
            is_later = cluster.end > alert.latest.end
            if cluster.observed > alert.latest.observed or (cluster.core and is_later):
                _tell(alert, cluster)
                events[alert] = "updated"
            alert.latest = cluster
        for alert in unbroken:
            self.open.remove(alert)
            alert.resolved, events[alert] = run.period, "resolved"
        return events

    def _is_echo(self, cluster: Cluster, period: int) -> bool:
        """What comes back each morning is one event, unless it comes back clearly stronger."""
        for alert in self.memory.ended:
            weaker = cluster.llr < CLEARLY_STRONGER * alert.peak.llr
            if cluster.level == "ordinary" and weaker and alert.overlaps(cluster):
                alert.checked = period
                return True
        return False

    def _earn(self, period: int) -> None:
        last = period if self.memory.period is None else self.memory.period
        self._spend(-max(period - last, 0) * self._allowance)
        self.memory.period = max(period, last)

    def _spend(self, alerts: float) -> None:
        lowest = math.log(LOWEST_BAR, FEEDBACK)
        self.memory.balance = max(self.memory.balance + alerts, lowest)


def is_as_rare_as(cluster: Cluster, days: float) -> bool:
    is_exempt = cluster.level == "extreme" or cluster.rule is not None
    return is_exempt or (cluster.recurrence_days or 0) >= days


def _is_news(alert: Alert, cluster: Cluster) -> bool:
    """Whether it is clearly stronger, stands out at a new place, or is extreme afresh."""
    if cluster.llr >= CLEARLY_STRONGER * alert.strongest_notified:
        return True
    if not cluster.map_wide and not alert.notified_locations.issuperset(cluster.core):
        return True
    if cluster.level == "ordinary":
        return False
    if cluster.map_wide:  # its level may hover about the line for weeks
        return alert.level == "ordinary"
    goes_on = alert.level == alert.latest.level == "extreme" and not alert.calm_periods
    return not goes_on or is_extreme_afresh(cluster, alert.milestones)


def is_extreme_afresh(cluster: Cluster, earlier: Sequence[Cluster]) -> bool:
    """Whether it is the first that is extreme, or is so at a new place or clearly higher."""
    told: dict[str, float] = {}
    for each in earlier:
        told |= each.details.get("extreme", {})
    counts = cluster.details.get("extreme", {}).items()
    is_first = cluster.level == "extreme" and all(each.level == "ordinary" for each in earlier)
    return is_first or any(n >= CLEARLY_STRONGER * told.get(id_, 0) for id_, n in counts)


def _drop_nowcasts(alert: Alert) -> None:
    """Its counts are complete, though no late report may have come to have it scanned again."""

    def final(cluster: Cluster) -> Cluster:
        details = dict(cluster.details)
        share = details.pop(NOWCAST, {}).get("share") or 1
        return replace(cluster, expected=cluster.expected / share, details=details)

    if any(NOWCAST in cluster.details for cluster in alert.clusters):
        alert.peak, alert.latest, *alert.standing = map(
            final, (alert.peak, alert.latest, *alert.milestones)
        )


def _carry_on(alert: Alert, cluster: Cluster) -> None:
    alert.latest = cluster
    if cluster.llr > alert.peak.llr:
        alert.peak = cluster


def _tell(alert: Alert, cluster: Cluster) -> None:
    _carry_on(alert, cluster)
    alert.notified.append(cluster)
    if alert.standing:
        alert.standing.append(cluster)
    if alert.rescored is not None:
        alert.rescored = max(alert.rescored, cluster.llr)
