"""Keeps the stored alerts in step with the tracker, and notifies of changes."""

from collections.abc import Iterable
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.alerting.corrections import has_drifted, is_slight
from forewarn.alerting.tracking import Alert, Event
from forewarn.alerting.wording import rarity_of, sentence
from forewarn.data.geography import Locations
from forewarn.data.results import NOWCAST, Json
from forewarn.pipeline.driver import Step
from forewarn_backend.alerts import notifying, state
from forewarn_backend.alerts.tables import DraftAlert, Remark, SavedAlert
from forewarn_backend.monitors.tables import SavedMonitor, Timeline


class Ledger:
    """For one transaction, in which the monitor is held. Its alerts are true at `revision`."""

    def __init__(
        self, session: Session, monitor: SavedMonitor, locations: Locations, revision: int
    ) -> None:
        self._session, self._monitor, self._locations = session, monitor, locations
        self._calendar, self._revision = monitor.dataset.calendar, revision
        self._rows: dict[UUID, SavedAlert] = {}

    def follow(self, step: Step, muted: set[UUID], at: datetime, *, is_news: bool) -> None:
        """A muted alert is heard again when it grows, which is news whatever went before.

        Whoever was told of an alert is told of its end, however long ago that was.
        """
        muted -= {id_ for id_, event in step.events.items() if event == "updated"}
        for alert in step.alerts:
            if alert.id not in muted:
                row = self._row(alert.id)
                row.superseded = row.superseded and alert.latest not in step.run.clusters
                if row.superseded and alert.resolved is not None:
                    alert.ended_by = "monitor_changed"
                self.write(alert)
                if is_news or alert.resolved is not None:
                    self.notify(alert, step.events.get(alert.id), step.run.period, at)

    def follow_draft(self, step: Step, draft: Timeline) -> None:
        self._session.add_all(
            DraftAlert(timeline_id=draft.id, public_id=alert.id, state=state.dumped(alert))
            for alert in step.alerts
            if alert.resolved is not None
        )

    def write(self, alert: Alert) -> SavedAlert:
        row = self._row(alert.id)
        row.opened, row.resolved, row.state = alert.opened, alert.resolved, state.dumped(alert)
        withdrawn = alert.ended_because == "corrected"
        row.summary = sentence(alert.headline, self._locations, self._calendar, withdrawn=withdrawn)
        row.level, row.revision = alert.level, self._revision
        self._session.add(row)
        return row

    def correct(self, before: Alert, after: Alert, at: datetime) -> None:
        """Its history says what changed. People are told once its monitor has caught up.

        That is unless it is withdrawn or extreme, which cannot wait.
        """
        row = self._row(after.id)
        said = row.summary
        self.write(after)
        if not _differ(before, after):
            return
        is_withdrawn = before.ended_because != after.ended_because
        text = "Withdrawn after a correction to the counts" if is_withdrawn else "Counts corrected"
        text += f". Before: {said}. Now: {row.summary}."
        self._session.add(
            Remark(alert_id=row.id, at=at, by="Forewarn", kind="correction", text=text)
        )
        if not row.announced or before.ended_because == "corrected":
            return
        if after.resolved is not None and not is_withdrawn and is_slight(before, after):
            return  # late rows go on trickling in after it is over
        if not is_withdrawn and _is_as_foreseen(before, after):
            return
        heard = row.corrected_from or said
        row.corrected_from = None if heard == row.summary and before.level == after.level else heard
        if is_withdrawn:
            notifying.announce(self._session, row, "resolved", at)
        elif len(after.notified) > len(before.notified):
            notifying.announce(self._session, row, "updated", at)

    def notify(self, alert: Alert, event: Event | None, period: int, at: datetime) -> None:
        row = self._row(alert.id)
        if not row.announced:
            # One that began in replayed history is news as soon as a live run still finds it.
            if alert.resolved is not None or alert.latest.found != period:
                return
            event, row.announced, row.kept = "opened", True, True
        elif event == "updated" and _is_told_again(alert):
            return
        if event is not None:
            notifying.announce(self._session, row, event, at)

    def shown(self, alerts: Iterable[Alert], muted: set[UUID]) -> list[Json]:
        """For a frame: each alert as it stands, at the highest level that it has reached."""
        return [
            alert.latest.to_json(self._calendar)
            | {
                "id": str(alert.id),
                "level": alert.level,
                "summary": sentence(alert.latest, self._locations, self._calendar),
                "rarity": rarity_of(alert.latest, alert.level),
            }
            for alert in alerts
            if alert.id not in muted
        ]

    def _row(self, id_: UUID) -> SavedAlert:
        if id_ not in self._rows:
            stored = self._session.scalar(select(SavedAlert).where(SavedAlert.public_id == id_))
            self._rows[id_] = stored or SavedAlert(
                public_id=id_,
                dataset=self._monitor.dataset,
                monitor=self._monitor,
                announced=False,
                kept=False,
                superseded=False,
            )
        return self._rows[id_]


def _differ(before: Alert, after: Alert) -> bool:
    """In anything that people would notice. Baselines drift with every late row."""

    def facts(alert: Alert) -> tuple[object, ...]:
        told = alert.headline
        cells = set(told.locations), told.details.get("streams"), told.start, told.end
        return *cells, told.observed, alert.level, alert.ended_because

    return facts(before) != facts(after) or has_drifted(before.headline, after.headline)


def _is_as_foreseen(before: Alert, after: Alert) -> bool:
    """Late reports have raised its count no further than it said that they might."""
    was, now = before.headline, after.headline
    nowcast = was.details.get(NOWCAST)
    is_alike = set(was.locations) == set(now.locations) and before.level == after.level
    if not nowcast or not is_alike or len(after.notified) > len(before.notified):
        return False
    is_same_span = (was.start, was.end) == (now.start, now.end)
    return is_same_span and bool(was.observed <= now.observed <= nowcast["high"])


def _is_told_again(alert: Alert) -> bool:
    """Under a longer lag, runs come a second time to extreme counts that have been sent."""
    *earlier, newest = alert.notified
    return newest.level == "extreme" and any(
        (told.end, told.details.get("extreme")) == (newest.end, newest.details["extreme"])
        for told in earlier
        if told.lag < newest.lag
    )
