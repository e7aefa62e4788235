"""Stores and lists data notices."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from sqlalchemy import Text, func, select
from sqlalchemy.orm import Session

from forewarn.data.results import Notice, NoticeKind
from forewarn.quality.notices import LONGEST_PAUSE_DAYS, Spells
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import session_of
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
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


def describe(row: SavedNotice, ids: tuple[str, ...] | None = None) -> NoticeOut:
    """With `ids`, as it is for these of its locations."""
    monitor, live = row.monitor, row.monitor.live
    ongoing = live is not None and row.end + live.settings["reporting_lag"] >= live.period
    locations = load_places(session_of(row), monitor.dataset).locations
    notice = replace(_notice(row), locations=ids or tuple(row.locations))
    fields = notice.to_json(monitor.dataset.calendar, locations)
    return NoticeOut(id=row.id, dataset=monitor.dataset.name, ongoing=ongoing, **fields)


def record(
    session: Session, monitor: SavedMonitor, found: Sequence[Notice], first: int, news_from: int
) -> None:
    """`found` replace whatever was noticed from the period `first` on. Periods are the counts'."""
    calendar = monitor.dataset.calendar
    earliest = min([first, *(notice.start for notice in found)])
    recent = select(SavedNotice).where(
        SavedNotice.monitor_id == monitor.id,
        SavedNotice.end >= earliest - calendar.periods_in(LONGEST_PAUSE_DAYS),
    )
    rows = list(session.scalars(recent.order_by(SavedNotice.id)))
    begun = (row for row in rows if row.start < first)
    spells = Spells(calendar, [replace(_notice(row), end=min(row.end, first - 1)) for row in begun])
    for notice in found:
        spells.add(notice)
    for spell in spells.notices:
        # A spell that is found again keeps its id, and is not told twice.
        row = next((row for row in rows if _overlap(row, spell)), None)
        if row is None:
            session.add(row := SavedNotice(monitor_id=monitor.id, kind=spell.kind))
        else:
            rows.remove(row)
        row.locations, row.start, row.end = list(spell.locations), spell.start, spell.end
        if row.news is None and spell.end >= news_from:
            row.news = "due"
    for row in rows:
        session.delete(row)


def _overlap(row: SavedNotice, spell: Notice) -> bool:
    in_time = row.kind == spell.kind and row.start <= spell.end and spell.start <= row.end
    return in_time and not set(row.locations).isdisjoint(spell.locations)


def _notice(row: SavedNotice) -> Notice:
    return Notice(cast(NoticeKind, row.kind), tuple(row.locations), row.start, row.end)
