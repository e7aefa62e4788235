"""Keeps the stored alerts in step with the tracker during a run, and notifies of changes."""

from datetime import datetime
from uuid import uuid4

from sqlalchemy import ColumnExpressionArgument, delete, select
from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Alert, Event
from forewarn.alerting.wording import rarity, sentence
from forewarn.data.panel import Panel
from forewarn.data.results import Json, Run
from forewarn.pipeline.pipeline import Pipeline
from forewarn_backend.alerts import notifying, state
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.monitors.tables import SavedMonitor


class Ledger:
    def __init__(
        self, session: Session, monitor: SavedMonitor, pipeline: Pipeline, at: datetime
    ) -> None:
        self._session, self._monitor, self._pipeline, self._at = session, monitor, pipeline, at
        self._rows: dict[Alert, SavedAlert] = {}
        # During a new replay: the alerts that people already know, and its findings of them.
        self._known: dict[Alert, SavedAlert] = {}
        self._found_again: dict[Alert, SavedAlert] = {}

    def resume(self, period: int) -> None:
        """Carry on from the last run, which was at `period`."""
        self._rows = self._load(SavedAlert.resolved.is_(None))
        self._pipeline.tracker.open = list(self._rows)
        lately = select(SavedAlert.opened).where(
            SavedAlert.monitor_id == self._monitor.id,
            SavedAlert.opened > period - self._pipeline.tracker.memory,
        )
        self._pipeline.tracker.openings = list(self._session.scalars(lately))

    def restart(self) -> None:
        """History is about to be replayed. Forget what only an earlier replay found."""
        ours = SavedAlert.monitor_id == self._monitor.id
        self._session.execute(delete(SavedAlert).where(ours, ~SavedAlert.kept))
        self._known = self._load(SavedAlert.kept)

    def follow(self, run: Run, counts: Panel, *, live: bool) -> None:
        if live:
            self._rejoin_known()
        events = {alert: event for event, alert in self._pipeline.track(run, counts)}
        for alert in dict.fromkeys([*events, *self._pipeline.tracker.open]):
            if alert not in self._rows and alert not in self._found_again:
                self._take_up(alert)
            if alert in self._rows:
                self._write(alert)
                if live:
                    self._notify(alert, events.get(alert), run.period)

    def open_alerts(self) -> list[Json]:
        """For a frame: each open alert as it stands now."""
        locations, calendar = self._pipeline.geography.locations, self._pipeline.calendar
        rows = self._rows | self._found_again
        return [
            alert.latest.to_json(calendar)
            | {
                "id": str(rows[alert].public_id),
                "summary": sentence(alert.latest, locations, calendar),
                "rarity": rarity(
                    alert.latest.recurrence_days,
                    alert.latest.extrapolated,
                    alert.latest.provisional,
                ),
            }
            for alert in self._pipeline.tracker.open
        ]

    def _load(self, condition: ColumnExpressionArgument[bool]) -> dict[Alert, SavedAlert]:
        query = select(SavedAlert).where(SavedAlert.monitor_id == self._monitor.id, condition)
        rows = self._session.scalars(query.order_by(SavedAlert.id))
        return {state.loaded(row.state): row for row in rows}

    def _take_up(self, alert: Alert) -> None:
        for known, row in self._known.items():
            ended = alert.opened if known.resolved is None else known.resolved
            if known.notified[0].start <= alert.opened <= ended and known.overlaps(alert.latest):
                self._found_again[alert] = row
                return
        self._rows[alert] = SavedAlert(
            public_id=uuid4(),
            dataset=self._monitor.dataset,
            monitor=self._monitor,
            announced=False,
            kept=False,
        )
        self._session.add(self._rows[alert])

    def _rejoin_known(self) -> None:
        """The replay is over: alerts that people know take the place of its findings of them."""
        tracker = self._pipeline.tracker
        still_open = {alert: row for alert, row in self._known.items() if alert.resolved is None}
        replayed = [alert for alert in tracker.open if alert not in self._found_again]
        for alert in replayed:
            if any(known.overlaps(alert.latest) for known in still_open):
                self._session.flush()
                self._session.delete(self._rows.pop(alert))
        tracker.open = [*still_open, *(alert for alert in replayed if alert in self._rows)]
        self._rows |= still_open
        self._known, self._found_again = {}, {}

    def _write(self, alert: Alert) -> None:
        row, pipeline = self._rows[alert], self._pipeline
        row.opened, row.resolved, row.state = alert.opened, alert.resolved, state.dumped(alert)
        row.summary = sentence(alert.headline, pipeline.geography.locations, pipeline.calendar)

    def _notify(self, alert: Alert, event: Event | None, period: int) -> None:
        row = self._rows[alert]
        if not row.announced:
            # One that began in replayed history is news as soon as a live run still finds it.
            if alert.resolved is not None or alert.latest.found != period:
                return
            event, row.announced, row.kept = "opened", True, True
        if event is not None:
            notifying.announce(self._session, row, event, self._at)
