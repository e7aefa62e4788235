"""Tells other systems about data notices."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.core.links import notices_path
from forewarn_backend.core.settings import settings
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.notices import service
from forewarn_backend.notices.tables import SavedNotice
from forewarn_backend.notify import outbox


def announce_due(session: Session, at: datetime) -> None:
    """For the tick, which alone can see that several monitors have noticed the same thing."""
    due = select(SavedNotice).where(SavedNotice.news == "due").order_by(SavedNotice.id)
    free = due.with_for_update(of=SavedNotice, key_share=True, skip_locked=True)
    for row in session.scalars(free).all():
        dataset = row.monitor.dataset
        alike = (
            select(SavedNotice.locations)
            .join(SavedMonitor)
            .where(SavedMonitor.dataset_id == dataset.id, SavedNotice.news == "told")
            .where(SavedNotice.kind == row.kind, SavedNotice.start == row.start)
        )
        if set(row.locations).difference(*session.scalars(alike)):
            outbox.announce(session, outbox.NOTICE, _message(row), at, partial(_part, session, row))
        row.news = "told"


def _message(row: SavedNotice, ids: tuple[str, ...] | None = None) -> Json:
    url = settings().public_url + notices_path(row.monitor.dataset.name)
    return service.describe(row, ids).model_dump(mode="json") | {"url": url}


def _part(session: Session, row: SavedNotice, areas: Sequence[str]) -> Json | None:
    ids = Jurisdiction.of(session, row.monitor.dataset, areas).among(row.locations)
    return _message(row, ids) if ids else None
