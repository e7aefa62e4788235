"""Keeps a monitor's alerts true to counts that have changed since they were found."""

from dataclasses import replace
from datetime import datetime
from typing import Literal

from sqlalchemy import exists, func, select, update
from sqlalchemy.orm import Session

from forewarn.alerting.corrections import Findings, support_for
from forewarn.alerting.tracking import Alert, Tracker
from forewarn.data.results import Cluster, Json, Run
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.revising import judged_again, life_of
from forewarn_backend.alerts import notifying, state
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.alerts.state import Tracking
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.counts import panels
from forewarn_backend.counts.tables import Push
from forewarn_backend.monitors import frames, scans
from forewarn_backend.monitors.tables import Timeline
from forewarn_backend.runs.desk import Desk
from forewarn_backend.runs.tables import SavedRun

Which = Literal["open", "ended"]


def follow_corrections(desk: Desk, *which: Which) -> None:
    """The monitor's new periods must be claimed. Each alert has a commit of its own."""
    live = desk.monitor.live
    assert live is not None
    corrector = None
    for row in (row for each in which for row in _overlapped(desk, live, each)):
        corrector = corrector or _Corrector(desk, live)
        corrector.follow(row)
    if corrector is not None:
        desk.reader.expire(live, ["tracking"])


def announce_corrections(session: Session, at: datetime) -> None:
    """For the tick. It waits for a monitor's run, whose own message may say it all."""
    running = exists().where(
        SavedRun.monitor_id == SavedAlert.monitor_id,
        SavedRun.finished_at.is_(None),
        ~SavedRun.in_history,
    )
    due = select(SavedAlert).where(SavedAlert.corrected_from.is_not(None), ~running)
    free = due.order_by(SavedAlert.id).with_for_update(
        of=SavedAlert, key_share=True, skip_locked=True
    )
    for row in session.scalars(free).all():
        notifying.announce_correction(session, row, at)


def _overlapped(desk: Desk, live: Timeline, which: Which) -> list[SavedAlert]:
    """The alerts that a later push may bear on. For an open one, that includes its baselines."""
    settings = desk.monitor.in_force.monitor
    pushed = [
        Push.dataset_id == SavedAlert.dataset_id,
        Push.revision > SavedAlert.revision,
        Push.first_period <= func.coalesce(SavedAlert.resolved, live.period),
    ]
    if which == "ended":
        # Its own window may be that of earlier settings.
        pushed.append(
            Push.last_period
            >= SavedAlert.state["notified"][0]["start"].as_integer() - settings.max_window
        )
    is_open = SavedAlert.resolved.is_(None)
    query = select(SavedAlert).where(
        SavedAlert.monitor_id == live.monitor_id,
        is_open if which == "open" else ~is_open,
        exists().where(*pushed),
    )
    fresh = query.order_by(SavedAlert.opened).execution_options(populate_existing=True)
    return list(desk.reader.scalars(fresh))


class _Corrector:
    def __init__(self, desk: Desk, live: Timeline) -> None:
        self._desk, self._live, self._plan = desk, live, desk.monitor.in_force
        self._store = desk.store(self._plan, live)
        self._heat_from = desk.heat_from(self._store, live.period)
        self._store.reuse_scans(self._heat_from)
        self._runs: dict[int, Run] = {}

    def follow(self, row: SavedAlert) -> None:
        alert = state.loaded(row.state | {"id": row.public_id})
        found = self._findings(alert, row.revision)
        is_foreign = row.superseded or self._live.keys != self._plan.keys
        settings, late = self._plan.monitor, self._store.scanner.completeness
        corrected = judged_again(
            alert, found, settings, self._live.period, late, is_foreign=is_foreign
        )
        locations = self._store.scanner.geography.locations
        revision = self._desk.monitor.dataset.revision
        with self._desk.commit() as session:
            if corrected is None:
                session.execute(update(SavedAlert).filter_by(id=row.id).values(revision=revision))
                return
            ledger = Ledger(session, self._desk.held(session), locations, revision)
            ledger.correct(alert, corrected, now())
            timeline = session.get_one(Timeline, self._live.id)
            self._track(timeline, alert, corrected)
            if corrected.peak in found.support.values() or corrected.ended_because == "corrected":
                _show_as_supported(session, timeline, ledger, corrected, found.support)

    def _findings(self, alert: Alert, revision: int) -> Findings:
        dataset, settings = self._desk.monitor.dataset, self._plan.monitor
        own = {cluster.found for cluster in alert.clusters}
        life = life_of(alert, settings, self._live.period, self._store.scanner.completeness)
        support = {}
        if alert.ended_because != "corrected":
            support = support_for(alert, self._rated(life, own), settings.alert_every_days)
        clusters = (*alert.notified, *alert.clusters, *support.values())
        first = min(cluster.start for cluster in clusters)
        before, after = (
            panels.of_every_location(self._desk.reader, dataset, first, life[-1], each)
            for each in (revision, dataset.revision)
        )
        return Findings(support, before, after)

    def _track(self, timeline: Timeline, alert: Alert, corrected: Alert) -> None:
        tracking = Tracking.of(timeline.tracking)
        Tracker(self._plan.monitor, self._plan.calendar, tracking).correct(alert, corrected)
        timeline.tracking = tracking.to_json()

    def _rated(self, periods: range, its_own: set[int]) -> list[Run]:
        """Those of the periods at which alerts are followed. New scans are stored for later."""
        if lacking := [period for period in periods if period not in self._runs]:
            driver, monitor = Driver(self._store), self._desk.monitor
            wanted = range(lacking[0], lacking[-1] + 1)
            for chunk in driver.chunks(driver.steps(wanted, heat_from=self._heat_from)):
                done = range(chunk[0].run.period, chunk[-1].run.period + 1)
                keyed = zip(scans.keys_of(monitor.dataset, self._plan, done), chunk, strict=True)
                if new := [(key, step.scan) for key, step in keyed if step.is_new]:
                    with self._desk.commit() as session:
                        scans.save(session, monitor, new)
                self._runs |= {step.run.period: scans.without_heat(step.run) for step in chunk}
        every, anchor = self._plan.monitor.run_every, self._live.anchor
        return [self._runs[p] for p in periods if p in its_own or (p - anchor) % every == 0]


def _show_as_supported(
    session: Session, timeline: Timeline, ledger: Ledger, alert: Alert, support: dict[int, Cluster]
) -> None:
    """Each frame has it as it stood at that period. Without support, it leaves the map."""

    def change(period: int, entries: list[Json]) -> list[Json]:
        others = [entry for entry in entries if entry["id"] != str(alert.id)]
        so_far = [cluster for found, cluster in support.items() if found <= period]
        if len(others) == len(entries) or not so_far:
            return others
        return others + ledger.shown([replace(alert, standing=so_far, latest=so_far[-1])], set())

    # Under later settings, frames may have it from before it opened.
    first = alert.opened if support else alert.opened - timeline.settings["max_window"]
    last = timeline.period if alert.resolved is None else max(alert.resolved, alert.opened)
    frames.change_alerts(session, timeline, change, range(first, last + 1))
