"""Queues the digests that are due."""

from datetime import datetime

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn_backend.digests.gathering import digest_of
from forewarn_backend.notify import holding, outbox
from forewarn_backend.notify.tables import HeldEvent, Webhook
from forewarn_backend.work.recurrence import on_its_own


def queue_due_digests(session: Session, at: datetime) -> None:
    """However many were missed while the service was down, one covers them all."""
    due = select(Webhook).where(Webhook.digest_due_at <= at, Webhook.disabled_at.is_(None))
    for webhook in session.scalars(due.with_for_update(key_share=True, skip_locked=True)).all():
        with on_its_own(session, digest=str(webhook.id)):
            _queue(session, webhook, at)


def _queue(session: Session, webhook: Webhook, at: datetime) -> None:
    # One statement takes and removes them, so one that is held meanwhile waits for the next.
    taken = delete(HeldEvent).filter_by(webhook_id=webhook.id).returning(HeldEvent)
    held = sorted(session.scalars(taken), key=lambda event: event.id)
    outbox.queue(session, webhook, outbox.DIGEST, digest_of(session, webhook, held, at), at)
    webhook.digest_due_at = holding.next_due(webhook, at)
    webhook.digest_from = at if webhook.digest_due_at else None
