"""Stores and reads what a monitor found at each period."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
from sqlalchemy import ColumnElement, delete, func, select, update
from sqlalchemy.orm import Session

from forewarn.alerting.peaks import WIDTH, Marks, marks_of
from forewarn.arrays import Bools
from forewarn.data.periods import Calendar
from forewarn.data.results import Json, Notice
from forewarn.methods.base import Layer
from forewarn.monitor.plan import Plan
from forewarn.pipeline.driver import Step
from forewarn_backend.core.database import copy_rows
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.settings import settings
from forewarn_backend.counts import store
from forewarn_backend.datasets.geojson import feature_collection
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import scans
from forewarn_backend.monitors.schemas import FrameOut
from forewarn_backend.monitors.tables import FLOAT, Frame, SavedMonitor, Timeline

_CLUSTERS_KEPT = 3
_MARK = "<f8"
_FRAMES_BEHIND_THE_SCALE = 2000


def save(
    session: Session,
    monitor: SavedMonitor,
    timeline: Timeline,
    plan: Plan,
    steps: Sequence[Step],
    alerts: Mapping[int, list[Json]],
) -> None:
    """Consecutive steps, with their new scans. A period not in `alerts` keeps its own."""
    dataset, periods = monitor.dataset, range(steps[0].run.period, steps[-1].run.period + 1)
    keyed = list(zip(scans.keys_of(dataset, plan, periods), steps, strict=True))
    scans.save(session, monitor, [(key, step.scan) for key, step in keyed if step.is_new])
    within = (Frame.timeline_id == timeline.id, Frame.period.between(periods[0], periods[-1]))
    replaced = session.execute(delete(Frame).where(*within).returning(Frame.period, Frame.alerts))
    shown = dict(replaced.all()) | dict(alerts)
    calendar, same_map, rows = dataset.calendar, timeline.layout == dataset.layout, []
    for key, step in keyed:
        run = scans.without_heat(step.run)
        result = replace(run, clusters=run.clusters[:_CLUSTERS_KEPT]).to_json(calendar)
        rows.append(
            (
                *(timeline.id, run.period, monitor.id, key if same_map else None),
                *(step.scan.run.score, result, result["notices"], shown.get(run.period, [])),
                None if (own := marks_of(step.scan.run)) is None else own.astype(_MARK).tobytes(),
            )
        )
    copy_rows(session, Frame, rows)


def change_alerts(
    session: Session, timeline: Timeline, change: Callable[[int, list[Json]], list[Json]]
) -> None:
    """`change` is given the period and the alerts of the last frame, and of each that has any."""
    wanted = (func.json_array_length(Frame.alerts) > 0) | (Frame.period == timeline.period)
    query = select(Frame.period, Frame.alerts).where(Frame.timeline_id == timeline.id, wanted)
    rows = [
        {"timeline_id": timeline.id, "period": period, "alerts": changed}
        for period, alerts in session.execute(query).all()
        if (changed := change(period, alerts)) != alerts
    ]
    if rows:
        session.execute(update(Frame), rows)


def marks(session: Session, timeline: Timeline, first: int, last: int) -> dict[int, Marks]:
    """A frame from before marks were kept has a score on another scale, and gives none."""
    within = (Frame.timeline_id == timeline.id, Frame.period.between(first, last))
    rows = session.execute(select(Frame.period, Frame.marks).where(*within).order_by(Frame.period))
    return {
        period: None if stored is None else np.frombuffer(stored, _MARK).reshape(-1, WIDTH)
        for period, stored in rows
    }


def notices(session: Session, timeline: Timeline, calendar: Calendar) -> list[Notice]:
    """Those of every frame, in order."""
    some = (Frame.timeline_id == timeline.id, func.json_array_length(Frame.notices) > 0)
    period = cache(calendar.parse)
    return [
        Notice(each["kind"], tuple(each["locations"]), period(each["start"]), period(each["end"]))
        for of_a_frame in session.scalars(select(Frame.notices).where(*some).order_by(Frame.period))
        for each in of_a_frame
    ]


def first_kept(dataset: Dataset, at: datetime) -> int | None:
    """The earliest period whose heat and baselines the settings keep. None if they keep all."""
    if not (days := settings().keep_frames_days) or dataset.last_period is None:
        return None
    # Back from the latest counts, not from today, so that a finished dataset keeps its last maps.
    latest = min(dataset.last_period, dataset.calendar.period_at(at))
    return latest - dataset.calendar.periods_in(days) + 1


def listed(
    session: Session, monitor: SavedMonitor, first: int | None, last: int | None, limit: int
) -> Sequence[Frame]:
    """From `first` on; without it, the latest."""
    query = select(Frame).where(_of_live(monitor)).limit(limit)
    if last is not None:
        query = query.where(Frame.period <= last)
    if first is None:
        return session.scalars(query.order_by(Frame.period.desc())).all()[::-1]
    return session.scalars(query.where(Frame.period >= first).order_by(Frame.period)).all()


def span(session: Session, monitor: SavedMonitor) -> tuple[int, int]:
    """The first and last periods that have a frame."""
    ends = select(func.min(Frame.period), func.max(Frame.period))
    first, last = session.execute(ends.where(_of_live(monitor))).one()
    if first is None:
        raise ConflictError(f'"{monitor.name}" has not run yet.')
    return first, last


def heats(
    session: Session, monitor: SavedMonitor, rows: Sequence[Frame], mask: Mask
) -> dict[int, bytes | None]:
    """By period. Blank where a location's heat would give its hidden count away."""
    if not (mask.below and rows):
        return {row.period: row.heat for row in rows}
    live, plan = monitor.live, monitor.in_force
    if live is None or (live.id, live.layout) != (rows[0].timeline_id, monitor.dataset.layout):
        return dict.fromkeys(row.period for row in rows)  # they are of another map, or method
    if not plan.method.own_baselines:
        return {row.period: row.heat for row in rows}
    first, last = (row.period - plan.monitor.reporting_lag for row in (rows[0], rows[-1]))
    counts = store.load_reports(session, monitor.dataset, first, last).values
    hidden = np.asarray(mask.hides(counts).any(axis=1))
    return {
        row.period: row.heat and _blanked(row.heat, hidden[row.period - rows[0].period])
        for row in rows
    }


def _blanked(heat: bytes, where: Bools) -> bytes:
    return np.where(where, np.nan, np.frombuffer(heat, FLOAT)).astype(FLOAT).tobytes()


def described(
    session: Session, monitor: SavedMonitor, rows: Sequence[Frame], mask: Mask
) -> list[FrameOut]:
    shown = heats(session, monitor, rows, mask)
    return [_describe(row, shown[row.period], mask) for row in rows]


def _describe(frame: Frame, stored_heat: bytes | None, mask: Mask) -> FrameOut:
    heat = None
    if stored_heat is not None:
        values = np.frombuffer(stored_heat, FLOAT).astype(float).round(4)
        heat = values.tolist()
        for unknown in np.flatnonzero(np.isnan(values)).tolist():
            heat[unknown] = None
    alerts = [mask.cluster(alert) for alert in frame.alerts]
    return FrameOut(heat=heat, alerts=alerts, **mask.result(frame.result))


def layer_geojson(layer: Layer) -> Json:
    shapes = feature_collection(layer.shapes, [{}] * len(layer.shapes))
    return shapes | {"kind": layer.kind, "scale": layer.scale}


def heat_scale(session: Session, timeline: Timeline) -> float | None:
    """The heat that the hottest shape passes in one recent frame in a hundred."""
    recent = (
        select(Frame.heat)
        .where(Frame.timeline_id == timeline.id, Frame.heat.is_not(None))
        .order_by(Frame.period.desc())
        .limit(_FRAMES_BEHIND_THE_SCALE)
    )
    hottest = [
        np.nan_to_num(np.abs(np.frombuffer(heat or b"", FLOAT))).max(initial=0)
        for heat in session.scalars(recent)
    ]
    return float(np.quantile(hottest, 0.99)) or None if hottest else None


def _of_live(monitor: SavedMonitor) -> ColumnElement[bool]:
    """Asked in the same statement, so that a draft which takes over meanwhile leaves no gap."""
    live = select(Timeline.id).where(Timeline.monitor_id == monitor.id, Timeline.is_live)
    return Frame.timeline_id == live.scalar_subquery()
