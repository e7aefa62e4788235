"""Stores and lists data notices."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import cast

from sqlalchemy import Text, delete, func, select
from sqlalchemy.orm import Session

from forewarn.data.results import Notice, NoticeKind, Run
from forewarn.quality.notices import LONGEST_PAUSE_DAYS, Spells
from forewarn_backend.access.actor import Actor
from forewarn_backend.datasets import service as datasets
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.notices.schemas import NoticeOut
from forewarn_backend.notices.tables import SavedNotice


def listed(
    session: Session,
    actor: Actor,
    dataset_name: str,
    *,
    before: int | None = None,
    limit: int = 100,
) -> Sequence[SavedNotice]:
    """The last found comes first. What several monitors have noticed is listed once."""
    dataset = datasets.find(session, actor, dataset_name)
    distinct = (
        select(func.min(SavedNotice.id))
        .join(SavedMonitor)
        .where(SavedMonitor.dataset_id == dataset.id)
        .group_by(SavedNotice.kind, SavedNotice.start, SavedNotice.locations.cast(Text))
    )
    query = select(SavedNotice).where(SavedNotice.id.in_(distinct))
    if before is not None:
        query = query.where(SavedNotice.id < before)
    return session.scalars(query.order_by(SavedNotice.id.desc()).limit(limit)).all()


def describe(row: SavedNotice) -> NoticeOut:
    monitor, progress = row.monitor, row.monitor.progress
    ongoing = progress is not None and row.end + monitor.settings.reporting_lag >= progress.period
    fields = _notice(row).to_json(monitor.dataset.calendar)
    return NoticeOut(id=row.id, dataset=monitor.dataset.name, ongoing=ongoing, **fields)


def record(session: Session, monitor: SavedMonitor, runs: Sequence[Run], live_from: int) -> None:
    """Runs of consecutive periods. They replace whatever was noticed from their first period on."""
    calendar, first = monitor.dataset.calendar, runs[0].period - monitor.settings.reporting_lag
    earliest = min([first, *(notice.start for run in runs for notice in run.notices)])
    recent = select(SavedNotice).where(
        SavedNotice.monitor_id == monitor.id,
        SavedNotice.end >= earliest - calendar.periods_in(LONGEST_PAUSE_DAYS),
    )
    rows = session.scalars(recent.order_by(SavedNotice.id)).all()
    spells = Spells(calendar, [replace(_notice(row), end=min(row.end, first - 1)) for row in rows])
    for run in runs:
        for notice in run.notices:
            spells.add(notice)
    for row, spell in zip_longest(rows, spells.notices):
        if spell.end < spell.start:
            session.delete(row)
            continue
        row = row or SavedNotice(monitor_id=monitor.id, kind=spell.kind)
        row.locations, row.start, row.end = list(spell.locations), spell.start, spell.end
        if row.news is None and spell.end + monitor.settings.reporting_lag >= live_from:
            row.news = "due"
        session.add(row)


def forget_all(session: Session, monitor: SavedMonitor) -> None:
    session.execute(delete(SavedNotice).where(SavedNotice.monitor_id == monitor.id))


def _notice(row: SavedNotice) -> Notice:
    return Notice(cast(NoticeKind, row.kind), tuple(row.locations), row.start, row.end)
