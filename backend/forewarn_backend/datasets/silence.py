"""Notices a feed that has stopped."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.core.links import map_path
from forewarn_backend.core.settings import settings
from forewarn_backend.datasets import service
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.notify import outbox


def mark_silent_feeds(session: Session, at: datetime) -> None:
    """Says so once. The next push that brings anything new clears the mark."""
    silent = select(Dataset).where(
        ~Dataset.stale,
        Dataset.stale_after_minutes > 0,
        Dataset.last_push_at + Dataset.stale_after_minutes * timedelta(minutes=1) < at,
    )
    for dataset in session.scalars(silent.with_for_update(key_share=True, skip_locked=True)).all():
        dataset.stale = True
        facts = service.describe(session, dataset).model_dump(mode="json")
        data = {
            "dataset": dataset.name,
            "last": facts["last"],
            "last_push_at": facts["last_push_at"],
            "summary": f"No new counts for {dataset.name} since those of {facts['last']}.",
            "url": settings().public_url + map_path(dataset.name),
        }
        outbox.announce(session, "feed.stale", data, at, partial(_if_in, session, dataset, data))


def _if_in(session: Session, dataset: Dataset, data: Json, areas: Sequence[str]) -> Json | None:
    return None if Jurisdiction.of(session, dataset, areas).is_empty else data
