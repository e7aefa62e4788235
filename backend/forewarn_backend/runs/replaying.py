"""Works on a monitor's past while its new periods go on running."""

from bisect import bisect_right
from dataclasses import replace
from uuid import UUID

from sqlalchemy import delete
from sqlalchemy.orm import Session

from forewarn.alerting.rater import Rater
from forewarn.data.results import Run
from forewarn.data.scans import Scan
from forewarn.monitor.plan import Plan
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.scanner import Scanner
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.alerts.rejoining import rejoin
from forewarn_backend.alerts.state import Tracking
from forewarn_backend.core.database import Lock, now
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.service import earliest_change
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_geography, load_places
from forewarn_backend.monitors import frames, timelines
from forewarn_backend.monitors.tables import SavedMonitor, Timeline
from forewarn_backend.notices import service as notices
from forewarn_backend.runs.advancing import advance
from forewarn_backend.runs.correcting import follow_corrections
from forewarn_backend.runs.desk import Desk
from forewarn_backend.runs.rescoring import score_as_told
from forewarn_backend.runs.sharing import SharingDriver
from forewarn_backend.work.claims import claimed


def replay(desk: Desk, period: int) -> None:
    """Build a draft as far as the live timeline has got, or else to `period`, and take over."""
    draft = timelines.draft_of(desk.reader, desk.monitor)
    if draft is None or not draft.fits(desk.monitor):
        _begin_draft(desk)
    while True:
        draft = _caught_up(desk, period)
        scale = frames.heat_scale(desk.reader, draft)
        # With new periods kept waiting, the live timeline stands still.
        with claimed(Lock.MONITOR, desk.monitor.id) as claim:
            if claim is not None:
                _take_over(desk, _caught_up(desk, period), scale)
                desk.read_again()
                follow_corrections(desk, "open", "ended")
                return


def mend(desk: Desk, live: Timeline) -> None:
    """Make the frames that a correction has left out of date again. Alerts stay as they are.

    It stops early if it is crossed by another correction, and must then be called again.
    """
    monitor, dataset, start = desk.monitor, desk.monitor.dataset, live.mend_from
    assert start is not None
    desk.working_on, plan = live, monitor.plan
    store = desk.store(plan, live)
    driver, heat_from = SharingDriver(desk, store), desk.heat_from(store, live.period)
    driver.rater = _FrameRater(plan.monitor, plan.calendar, store)
    store.reuse_scans(heat_from)
    corrected_to = Tracking.of(live.tracking).corrected_to
    periods, expected = _within_reach(driver, range(start, live.period + 1), corrected_to), start
    for chunk in driver.chunks(driver.steps(periods, heat_from=heat_from)):
        reached = chunk[-1].run.period
        with desk.commit() as session:
            row = session.get_one(Timeline, live.id)
            revised = earliest_change(session, dataset, dataset.revision)
            if row.mend_from != expected or (revised is not None and revised <= reached):
                return
            frames.save(session, monitor, row, plan, chunk, {})
            row.mend_from = expected = reached + 1
            desk.report(session, (expected - start) / len(periods), is_saved=True)
            is_past_reach = reached == periods[-1] < live.period
            if reached == row.period or (
                is_past_reach and Tracking.of(row.tracking).corrected_to == corrected_to
            ):
                row.mend_from = None
                _notice_afresh(session, desk.held(session), row, news_from=row.period + 1)


def tidy(desk: Desk) -> None:
    """Delete what only earlier settings used."""
    desk.working_on = None
    with desk.commit() as session:
        monitor = desk.held(session)
        timelines.drop_unused_scans(session, monitor)
        timelines.drop_unused_baselines(session, monitor.dataset)


class _FrameRater(Rater):
    """Where no alerts are followed, only the clusters that a frame keeps need a rating."""

    def rated(self, scan: Scan) -> Run:
        kept = replace(scan.run, clusters=scan.run.clusters[: frames.CLUSTERS_KEPT])
        return super().rated(replace(scan, run=kept))


def _within_reach(driver: Driver, periods: range, corrected_to: int | None) -> range:
    """Those whose scan, or any scan that it is rated on, can rest on a corrected count."""
    if corrected_to is None:
        return periods

    def earliest_read(period: int) -> int:
        return driver.store.scanner.rests_on(driver.rater.history_from(period))

    return periods[: max(bisect_right(periods, corrected_to, key=earliest_read), 1)]


def _begin_draft(desk: Desk) -> None:
    monitor, dataset, live = desk.monitor, desk.monitor.dataset, desk.monitor.live
    plan = monitor.plan
    layer = Scanner(plan, load_geography(desk.reader, dataset)).detector.layer
    draft = timelines.begun(monitor, layer, Tracking().to_json())
    if live is not None and _scans_alike(monitor, live, plan):  # for its simulated scores
        draft.calibration = desk.store(plan, live).scanner.calibration.to_bytes()
    with desk.commit() as session:
        session.execute(delete(Timeline).filter_by(monitor_id=monitor.id, is_live=False))
        session.add(draft)


def _caught_up(desk: Desk, period: int) -> Timeline:
    while True:
        desk.read_again()
        draft, live = timelines.draft_of(desk.reader, desk.monitor), desk.monitor.live
        assert draft is not None
        desk.working_on = draft
        desk.check(desk.monitor)
        through, dataset = period if live is None else live.period, desk.monitor.dataset
        if through > (span := datasets.span(dataset))[1]:  # those periods have been undone
            through = complete_through(desk.reader, dataset, now()) or span[0]
        if draft.period >= through:
            return draft
        advance(desk, draft, through)


def _take_over(desk: Desk, draft: Timeline, heat_scale: float | None) -> None:
    """In one transaction. It ends in news only if it is the monitor's very first replay, or
    finds an alert in the periods since an upgrade, which were rated without their history."""
    monitor, live = desk.monitor, desk.monitor.live
    scores, news_after = None, draft.period
    watched_from = None
    if live is not None:
        before = Tracking.of(live.tracking)
        news_after = news_after if before.upgraded_at is None else before.upgraded_at
        if not _scans_alike(monitor, live, monitor.plan):
            scores = _scores_as_told(desk, draft, before)
        elif live.is_provisional:
            watched_from = before.watched_from if before.loaded_to is None else before.loaded_to
    if live is None or live.is_provisional:
        news_after = draft.origin - 1
    # A draft does not follow corrections, so those that came meanwhile are followed afterwards.
    revision = min(Tracking.of(draft.tracking).true_at or draft.revision, (live or draft).revision)
    locations = load_places(desk.reader, monitor.dataset).locations
    with desk.commit() as session:
        held, row = desk.held(session), session.get_one(Timeline, draft.id)
        ledger = Ledger(session, held, locations, revision)
        tracking = rejoin(session, ledger, row, scores, watched_from)
        for alert in tracking.open:
            if alert.opened > news_after and alert.id not in tracking.muted:
                ledger.notify(alert, None, row.last_tracked, now())
        _notice_afresh(session, held, row, news_from=row.period + (live is not None))
        session.execute(delete(Timeline).filter_by(monitor_id=monitor.id, is_live=True))
        row.is_live, row.tracking, row.heat_scale = True, tracking.to_json(), heat_scale


def _scores_as_told(desk: Desk, draft: Timeline, live: Tracking) -> dict[UUID, float]:
    store = desk.store(desk.monitor.plan, draft)
    store.reuse_scans(heat_from=draft.period + 1)
    driver = Driver(store)
    return {alert.id: score_as_told(driver, alert) for alert in live.open}


def _scans_alike(monitor: SavedMonitor, live: Timeline, plan: Plan) -> bool:
    last, earlier = range(live.period, live.period + 1), live.plan(monitor.dataset)
    same_code = live.keys == earlier.keys and live.layout == monitor.dataset.layout
    return same_code and earlier.scan_keys(last) == plan.scan_keys(last)


def _notice_afresh(
    session: Session, monitor: SavedMonitor, timeline: Timeline, *, news_from: int
) -> None:
    found = frames.notices(session, timeline, monitor.dataset.calendar)
    lag = timeline.settings["reporting_lag"]
    notices.record(session, monitor, found, timeline.origin - lag, news_from - lag)
