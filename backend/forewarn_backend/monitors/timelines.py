"""Locks a monitor for a worker's commit, begins timelines, and deletes what none of them uses."""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.methods.base import Layer
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import baselines, frames
from forewarn_backend.monitors.tables import Baseline, Frame, SavedMonitor, SavedScan, Timeline
from forewarn_backend.work.attempts import CancelledError


def hold(session: Session, monitor_id: int) -> SavedMonitor:
    """As it now is. Nobody changes it until the transaction ends. Hold its dataset first."""
    # Locked by itself: a query that had to wait would still see its joined rows as they were.
    ours = SavedMonitor.id == monitor_id
    if not session.scalar(select(SavedMonitor.id).where(ours).with_for_update(key_share=True)):
        raise CancelledError
    return session.get_one(SavedMonitor, monitor_id, populate_existing=True)


def begun(monitor: SavedMonitor, layer: Layer, tracking: Json) -> Timeline:
    """A draft under its present settings, which has yet to run the dataset's first period."""
    dataset, plan = monitor.dataset, monitor.plan
    first = datasets.span(dataset)[0]
    return Timeline(
        monitor_id=monitor.id,
        is_live=False,
        settings=plan.monitor.model_dump(mode="json"),
        keys=plan.keys,
        layout=dataset.layout,
        origin=first,
        anchor=first,
        period=first - 1,
        revision=dataset.revision,
        tracking=tracking,
        layer=frames.layer_geojson(layer),
    )


def draft_of(session: Session, monitor: SavedMonitor) -> Timeline | None:
    return session.scalar(select(Timeline).filter_by(monitor_id=monitor.id, is_live=False))


def drop_unused_scans(session: Session, monitor: SavedMonitor) -> None:
    """And any draft, if the monitor has no need of one. Its history must be claimed."""
    if monitor.live is None or not monitor.is_settled:
        return
    session.execute(delete(Timeline).filter_by(monitor_id=monitor.id, is_live=False))
    # One look-up for each scan. Straight after a replay Postgres has no statistics on these rows,
    # and would answer NOT EXISTS by comparing every scan with every frame.
    shown = select(Frame.scan_key).where(
        Frame.timeline_id == monitor.live.id, Frame.period == SavedScan.period
    )
    unused = SavedScan.key.is_distinct_from(shown.scalar_subquery())
    session.execute(delete(SavedScan).where(SavedScan.monitor_id == monitor.id, unused))


def drop_unused_baselines(session: Session, dataset: Dataset) -> None:
    used: set[str] = set()
    for timeline, monitor in session.execute(
        select(Timeline, SavedMonitor)
        .join(SavedMonitor, SavedMonitor.id == Timeline.monitor_id)
        .where(SavedMonitor.dataset_id == dataset.id)
    ).all():
        plan = monitor.plan if timeline.fits(monitor) else timeline.plan(dataset)
        # Hours are issued up to a day ahead.
        last = (dataset.last_period or 0) + dataset.calendar.periods_in(1)
        periods = range(timeline.origin, last + 1)
        used.update(baselines.keys_of(dataset, plan, periods))
        used.update(baselines.earlier_keys(dataset, plan, timeline, periods))
    session.execute(
        delete(Baseline).where(Baseline.dataset_id == dataset.id, Baseline.key.not_in(used))
    )
