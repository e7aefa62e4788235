"""Stores and reads what a monitor found at each period."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
from sqlalchemy import ColumnElement, delete, func, select, update
from sqlalchemy.orm import Session

from forewarn.alerting.figures import cells_of
from forewarn.alerting.peaks import WIDTH, Marks
from forewarn.alerting.reasons import TOO_LITTLE_TO_RATE
from forewarn.alerting.wording import sentence
from forewarn.data.periods import Calendar
from forewarn.data.results import Json, Notice
from forewarn.methods.base import Layer
from forewarn.monitor.plan import Plan
from forewarn.pipeline.driver import Step
from forewarn_backend.core.database import copy_rows
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.settings import settings
from forewarn_backend.counts import panels
from forewarn_backend.datasets.geojson import feature_collection
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import scans
from forewarn_backend.monitors.disclosure import (
    SUPPRESSED_HEAT,
    Disclosure,
    cluster_of,
    masked_heat,
)
from forewarn_backend.monitors.schemas import FrameOut
from forewarn_backend.monitors.tables import FLOAT, Frame, SavedMonitor, Timeline

CLUSTERS_KEPT = 3
_MARK = "<f8"
_FRAMES_BEHIND_THE_SCALE = 2000
_NOT_YET_REPLAYED = "Ratings are provisional until the monitor's history has been replayed."


def save(
    session: Session,
    monitor: SavedMonitor,
    timeline: Timeline,
    plan: Plan,
    steps: Sequence[Step],
    alerts: Mapping[int, list[Json]],
) -> None:
    """Consecutive steps, with their new scans. A period not in `alerts` keeps its own alerts."""
    dataset, periods = monitor.dataset, range(steps[0].run.period, steps[-1].run.period + 1)
    keyed = list(zip(scans.keys_of(dataset, plan, periods), steps, strict=True))
    scans.save(session, monitor, [(key, step.scan) for key, step in keyed if step.is_new])
    within = (Frame.timeline_id == timeline.id, Frame.period.between(periods[0], periods[-1]))
    replaced = session.execute(delete(Frame).where(*within).returning(Frame.period, Frame.alerts))
    kept = {period: own for period, own in replaced if own and period not in alerts}
    shown = _recounted(session, dataset, kept) | dict(alerts)
    calendar, same_map, rows = dataset.calendar, timeline.layout == dataset.layout, []
    locations = load_places(session, dataset).locations
    for key, step in keyed:
        run = scans.without_heat(step.run)
        if timeline.is_provisional:  # it lacks the scores, and may well have the counts
            notes = (_NOT_YET_REPLAYED if TOO_LITTLE_TO_RATE in n else n for n in run.notes)
            run = replace(run, notes=tuple(notes))
        result = replace(run, clusters=run.clusters[:CLUSTERS_KEPT]).to_json(calendar, locations)
        rows.append(
            (
                *(timeline.id, run.period, monitor.id, key if same_map else None),
                *(step.scan.run.score, result, result["notices"], shown.get(run.period, [])),
                None if step.marks is None else step.marks.astype(_MARK).tobytes(),
            )
        )
    copy_rows(session, Frame, rows)


def _recounted(
    session: Session, dataset: Dataset, shown: dict[int, list[Json]]
) -> dict[int, list[Json]]:
    """A frame is saved again after a correction, which the figures of its alerts must follow."""
    if not shown:
        return {}
    calendar, locations = dataset.calendar, load_places(session, dataset).locations
    first = min(calendar.parse(entry["start"]) for entries in shown.values() for entry in entries)
    counts = panels.of_every_location(session, dataset, first, max(shown))

    def recounted(entry: Json) -> Json:
        cluster = cluster_of(entry, calendar)
        if (observed := float(np.nansum(cells_of(cluster, counts)))) == cluster.observed:
            return entry
        summary = sentence(replace(cluster, observed=observed), locations, calendar)
        others = {name: value for name, value in entry.items() if name != "by_stream"}
        return others | {"observed": round(observed), "summary": summary}

    return {period: [*map(recounted, entries)] for period, entries in shown.items()}


def change_alerts(
    session: Session,
    timeline: Timeline,
    change: Callable[[int, list[Json]], list[Json]],
    periods: range | None = None,
) -> None:
    """`change` is given the period and the alerts of the last frame, and of each that has any."""
    wanted = (func.json_array_length(Frame.alerts) > 0) | (Frame.period == timeline.period)
    if periods is not None:
        wanted &= Frame.period.between(periods[0], periods[-1])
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
    """By period, as `masked_heat` shows them."""
    stored = {row.period: row.heat for row in rows}
    known = {period: heat for period, heat in stored.items() if heat is not None}
    if not (mask and known):
        return stored
    live = monitor.live
    if live is None or (live.id, live.layout) != (rows[0].timeline_id, monitor.dataset.layout):
        return dict.fromkeys(stored)  # they are of another map, or method
    periods = range(min(known), max(known) + 1)
    blank = np.full(len(known[periods[0]]) // np.dtype(FLOAT).itemsize, np.nan)
    values = np.array([np.frombuffer(known[p], FLOAT) if p in known else blank for p in periods])
    shown = masked_heat(session, monitor, periods, values, mask).astype(FLOAT)
    return stored | {period: shown[period - periods[0]].tobytes() for period in known}


def disclosure(
    session: Session, monitor: SavedMonitor, rows: Sequence[Frame], mask: Mask
) -> Disclosure:
    found = [cluster for row in rows for cluster in (*row.alerts, *row.result["clusters"])]
    return Disclosure.of_results(session, monitor, found, mask)


def described(
    session: Session, monitor: SavedMonitor, rows: Sequence[Frame], mask: Mask
) -> list[FrameOut]:
    shown, disclosed = heats(session, monitor, rows, mask), disclosure(session, monitor, rows, mask)
    return [_describe(row, shown[row.period], disclosed) for row in rows]


def _describe(frame: Frame, stored_heat: bytes | None, disclosed: Disclosure) -> FrameOut:
    heat, suppressed = None, []
    if stored_heat is not None:
        values = np.frombuffer(stored_heat, FLOAT).astype(float).round(4)
        heat, suppressed = values.tolist(), np.flatnonzero(values == SUPPRESSED_HEAT).tolist()
        for unknown in np.flatnonzero(~np.isfinite(values)).tolist():
            heat[unknown] = None
    alerts = [disclosed.cluster(alert) for alert in frame.alerts]
    return FrameOut(
        heat=heat, suppressed=suppressed, alerts=alerts, **disclosed.result(frame.result)
    )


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
