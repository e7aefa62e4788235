"""Takes a timeline on through its new periods, a chunk to each commit."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy.orm import Session

from forewarn.alerting.peaks import marks_of
from forewarn.alerting.tracking import Tracker
from forewarn.data.periods import Cadence
from forewarn.data.results import Json, Run
from forewarn.pipeline.driver import Driver, Step
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.alerts.state import Tracking
from forewarn_backend.core.database import now
from forewarn_backend.counts.service import earliest_change, latest_change
from forewarn_backend.datasets import service as datasets
from forewarn_backend.monitors import frames, timelines
from forewarn_backend.monitors.tables import Timeline
from forewarn_backend.notices import service as notices
from forewarn_backend.runs.desk import FEWEST_HEATMAPS_REPLAYED, Desk
from forewarn_backend.runs.rescoring import carry_over
from forewarn_backend.runs.sharing import SharingDriver
from forewarn_backend.runs.starting import lead_in

# After an outage, periods this recent still notify. Older ones are history, and are only shown.
_CATCH_UP_PERIODS = {"hour": 7 * 24, "day": 28, "week": 13}
# Frames further back than this are mended after the newest period has run.
_MENDED_AT_ONCE = 28


class _Start(NamedTuple):
    scanning: int
    tracking: int
    mending: int | None = None  # left for later


def advance(desk: Desk, timeline: Timeline, through: int) -> Run | None:
    """Run what is new or newly corrected. Gives the run at `through`, unless nothing was."""
    start = _start(desk, timeline)
    if start.scanning > through:
        return None
    monitor = desk.monitor
    plan = monitor.in_force if timeline.is_live else monitor.plan
    store = desk.store(plan, timeline)
    tracking = Tracking.of(timeline.tracking)
    tracker = Tracker(plan.monitor, plan.calendar, tracking)
    driver = (
        Driver(store, tracker=tracker) if timeline.is_live else SharingDriver(desk, store, tracker)
    )
    if timeline.is_live and timeline.keys != plan.keys and tracking.upgraded_at is None:
        carry_over(desk.reader, driver, timeline, tracking)
    heat_from, every = desk.heat_from(store, through), plan.monitor.run_every
    is_corrected = start.scanning <= timeline.period
    if is_corrected and not timeline.is_live:
        tracking.true_at = tracking.true_at or timeline.revision
    if is_corrected or not timeline.is_live:
        store.reuse_scans(heat_from)
    tracked = range(start.tracking + (timeline.anchor - start.tracking) % every, through + 1, every)
    if timeline.is_live and tracked and _is_first_load(timeline, through, plan.calendar.cadence):
        tracking.loaded_to = tracked[-1]
    periods = range(start.scanning, through + 1)
    first = timeline.origin if not timeline.is_live else periods.start
    for chunk in driver.chunks(driver.steps(periods, tracked=tracked, heat_from=heat_from)):
        reached = chunk[-1].run.period
        with desk.commit() as session:
            row = session.get_one(Timeline, timeline.id)
            alerts = _follow(desk, session, row, driver, chunk, tracking, start.tracking, through)
            frames.save(session, monitor, row, plan, chunk, alerts)
            if is_saved := reached >= row.period:  # until then, a correction is not dealt with
                if start.mending is not None:
                    _leave_to_mend(session, desk, row, tracking, start.mending)
                    start = start._replace(mending=None)
                _move_on(session, desk, row, driver, reached)
            row.tracking = tracking.to_json()
            if reached < through:
                desk.report(
                    session, (reached - first + 1) / (through - first + 1), is_saved=is_saved
                )
    return chunk[-1].run


def watch_provisionally(desk: Desk, through: int) -> None:
    """Give a new monitor a live timeline of its latest few periods, whole or not at all."""
    monitor, plan = desk.monitor, desk.monitor.plan
    first = datasets.span(monitor.dataset)[0]
    latest = through - (through - first) % plan.monitor.run_every
    if (origin := max(latest - lead_in(desk.reader, monitor), first + 1)) > latest:
        return
    store, tracking = desk.store(plan), Tracking(watched_from=latest)
    driver = Driver(store, tracker=Tracker(plan.monitor, plan.calendar, tracking))
    periods, tracked = range(origin, through + 1), range(latest, latest + 1)
    steps = list(driver.steps(periods, tracked=tracked, heat_from=desk.heat_from(store, through)))
    row = timelines.begun(monitor, store.scanner.detector.layer, tracking.to_json())
    row.is_live, row.origin = True, origin
    with desk.commit() as session:
        if desk.held(session).fingerprint != monitor.fingerprint:
            return
        session.add(row)
        session.flush()
        alerts = _follow(desk, session, row, driver, steps, tracking, latest, through)
        frames.save(session, monitor, row, plan, steps, alerts)
        _move_on(session, desk, row, driver, through)


def run_at(desk: Desk, timeline: Timeline, period: int) -> Run:
    """A run at a period that the timeline has passed, on today's counts. It changes nothing."""
    monitor = desk.monitor
    store = desk.store(monitor.in_force, timeline)
    driver = Driver(store)
    earliest = max(driver.rater.history_from(period), datasets.span(monitor.dataset)[0])
    # Schema 0002 kept frames only as far back as a rating reached.
    start = period if store.marks(earliest, earliest) else earliest
    for scanned in range(start, period, store.periods_at_once):
        span = range(scanned, min(scanned + store.periods_at_once, period))
        driver.rater.history.record({s.run.period: marks_of(s.run) for s, _ in driver.scans(span)})
        with desk.commit() as session:
            desk.report(session, (span.stop - start) / (period - start + 1), is_saved=False)
    (step,) = driver.steps(range(period, period + 1))
    return step.run


def get_ready(desk: Desk) -> None:
    """Do ahead of the next period what rests only on the counts so far."""
    monitor, live, dataset = desk.monitor, desk.monitor.live, desk.monitor.dataset
    if live is None or dataset.cadence != "hour" or live.revision != dataset.revision:
        return
    plan, following = monitor.in_force, live.period + 1
    if (following - plan.monitor.reporting_lag) % dataset.calendar.periods_in(1):
        return
    store = desk.store(plan, live)
    store.scanner.detector_at(*store.inputs(following, following), following)
    with desk.commit() as session:
        if live.layout == dataset.layout:
            session.get_one(Timeline, live.id).calibration = store.scanner.calibration.to_bytes()


def _is_first_load(timeline: Timeline, through: int, cadence: Cadence) -> bool:
    """Whether a monitor that had hardly any counts now has more than as many again.

    That is someone trying a day before sending the archive, not a feed back from an outage.
    """
    had = timeline.period - min(timeline.origin, timeline.anchor) + 1
    return had < min(_CATCH_UP_PERIODS[cadence], through - timeline.period)


def _start(desk: Desk, timeline: Timeline) -> _Start:
    revised = earliest_change(desk.reader, desk.monitor.dataset, timeline.revision)
    if revised is None or revised > timeline.period or timeline.period < timeline.origin:
        return _Start(timeline.period + 1, timeline.period + 1)
    # No alert opens in the past. A correction can open one only through the latest window.
    again = timeline.last_tracked
    if timeline.period - revised < _MENDED_AT_ONCE:
        return _Start(min(revised, again), again)
    return _Start(again, again, revised)


def _leave_to_mend(
    session: Session, desk: Desk, row: Timeline, tracking: Tracking, first: int
) -> None:
    """Along with any frames that are waiting already."""
    last = latest_change(session, desk.monitor.dataset, row.revision, row.period)
    if row.mend_from is None:
        row.mend_from, tracking.corrected_to = first, last
        return
    row.mend_from = min(row.mend_from, first)
    if last is not None and tracking.corrected_to is not None:
        tracking.corrected_to = max(tracking.corrected_to, last)


def _follow(
    desk: Desk,
    session: Session,
    timeline: Timeline,
    driver: Driver,
    chunk: Sequence[Step],
    tracking: Tracking,
    track_from: int,
    through: int,
) -> dict[int, list[Json]]:
    """Store the chunk's alerts and notices, and send what is news. Gives each frame's alerts."""
    monitor, scanner = desk.held(session), driver.store.scanner
    ledger = Ledger(session, monitor, scanner.geography.locations, desk.monitor.dataset.revision)
    shown = {}
    news_from = max(through - _CATCH_UP_PERIODS[scanner.plan.calendar.cadence], track_from)
    if tracking.loaded_to is not None:
        news_from = max(news_from, tracking.loaded_to)
    for step in chunk:
        if (period := step.run.period) < track_from:
            continue
        if timeline.is_live:
            ledger.follow(step, tracking.muted, now(), is_news=period >= news_from)
        else:
            ledger.follow_draft(step, timeline)
        shown[period] = ledger.shown(step.open, tracking.muted)
    if timeline.is_live:
        found = [notice for step in chunk for notice in step.run.notices]
        first, news = (scanner.complete_at(p) for p in (chunk[0].run.period, news_from))
        notices.record(session, monitor, found, first, news)
    return shown


def _move_on(session: Session, desk: Desk, row: Timeline, driver: Driver, period: int) -> None:
    dataset, scanner = desk.monitor.dataset, driver.store.scanner
    row.period, row.revision = period, dataset.revision
    # They may differ in what touches no result so far, such as a special date yet to come.
    row.settings = scanner.plan.monitor.model_dump(mode="json")
    if row.layout == dataset.layout:
        row.calibration = scanner.calibration.to_bytes()
    rated_on = period - max(driver.rater.history_from(period), row.origin)
    if row.is_live and (row.heat_scale is None or rated_on < FEWEST_HEATMAPS_REPLAYED):
        row.heat_scale = frames.heat_scale(session, row)
