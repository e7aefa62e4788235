"""Stores and reads what a monitor found at each period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from forewarn.arrays import Bools
from forewarn.data.results import Json, Run
from forewarn.methods.base import Layer
from forewarn.monitor.classic import VARIANTS
from forewarn_backend.core.database import copy_rows
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts import store
from forewarn_backend.datasets.geojson import feature_collection
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.monitors.schemas import FrameOut
from forewarn_backend.monitors.tables import FLOAT, Frame, SavedMonitor

_CLUSTERS_KEPT = 3
_FRAMES_BEHIND_THE_SCALE = 2000


def save(
    session: Session, monitor: SavedMonitor, runs: Sequence[tuple[Run, list[Json] | None]]
) -> None:
    """Runs of consecutive periods, each with its open alerts, or None to keep those stored."""
    within = (
        Frame.monitor_id == monitor.id,
        Frame.period.between(runs[0][0].period, runs[-1][0].period),
    )
    replaced = session.execute(delete(Frame).where(*within).returning(Frame.period, Frame.alerts))
    earlier_alerts = dict(replaced.all())
    calendar = monitor.dataset.calendar
    rows = (
        (
            *(monitor.id, run.period, run.score),
            None if run.heat is None else run.heat.astype(FLOAT).tobytes(),
            _trimmed(run).to_json(calendar),
            earlier_alerts.get(run.period, []) if alerts is None else alerts,
        )
        for run, alerts in runs
    )
    copy_rows(session, Frame, rows)


def forget_all(session: Session, monitor: SavedMonitor) -> None:
    session.execute(delete(Frame).where(Frame.monitor_id == monitor.id))


def scores(
    session: Session, monitor: SavedMonitor, first: int, last: int
) -> dict[int, float | None]:
    within = (Frame.monitor_id == monitor.id, Frame.period.between(first, last))
    rows = session.execute(select(Frame.period, Frame.score).where(*within).order_by(Frame.period))
    return dict(rows.all())


def listed(
    session: Session, monitor: SavedMonitor, first: int | None, last: int | None, limit: int
) -> Sequence[Frame]:
    """From `first` on; without it, the latest."""
    query = select(Frame).where(Frame.monitor_id == monitor.id).limit(limit)
    if last is not None:
        query = query.where(Frame.period <= last)
    if first is None:
        return session.scalars(query.order_by(Frame.period.desc())).all()[::-1]
    return session.scalars(query.where(Frame.period >= first).order_by(Frame.period)).all()


def span(session: Session, monitor: SavedMonitor) -> tuple[int, int]:
    """The first and last periods that have a frame."""
    ends = select(func.min(Frame.period), func.max(Frame.period))
    first, last = session.execute(ends.where(Frame.monitor_id == monitor.id)).one()
    if first is None:
        raise ConflictError(f'"{monitor.name}" has not run yet.')
    return first, last


def heats(
    session: Session, monitor: SavedMonitor, rows: Sequence[Frame], mask: Mask
) -> dict[int, bytes | None]:
    """By period. Blank where a location's heat would give its hidden count away."""
    if not (mask.below and rows and (settings := monitor.settings).method in VARIANTS):
        return {row.period: row.heat for row in rows}
    if monitor.progress is None or monitor.progress.fingerprint != monitor.fingerprint:
        # Until it is replayed, they may be of another map.
        return dict.fromkeys(row.period for row in rows)
    first, last = (row.period - settings.reporting_lag for row in (rows[0], rows[-1]))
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


def heat_scale(session: Session, monitor: SavedMonitor) -> float | None:
    """The heat that the hottest shape passes in one recent frame in a hundred."""
    recent = (
        select(Frame.heat)
        .where(Frame.monitor_id == monitor.id, Frame.heat.is_not(None))
        .order_by(Frame.period.desc())
        .limit(_FRAMES_BEHIND_THE_SCALE)
    )
    hottest = [
        np.nan_to_num(np.abs(np.frombuffer(heat or b"", FLOAT))).max(initial=0)
        for heat in session.scalars(recent)
    ]
    return float(np.quantile(hottest, 0.99)) or None if hottest else None


def _trimmed(run: Run) -> Run:
    # The heat already holds each location's posterior.
    details = dict(run.details)
    if "posterior" in details:
        details["posterior"] = {k: v for k, v in details["posterior"].items() if k != "locations"}
    return replace(run, clusters=run.clusters[:_CLUSTERS_KEPT], details=details)
