"""Empties one webhook's outbox, in order."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore

import structlog
from sqlalchemy import update

from forewarn_backend.core.database import Lock, now, transaction, try_lock
from forewarn_backend.core.settings import settings
from forewarn_backend.notify import outbox, transport
from forewarn_backend.notify.outcome import Outcome
from forewarn_backend.notify.tables import Delivery, Webhook
from forewarn_backend.work.attempts import crash_cause

# Fewer than a worker has threads, so that the tick always finds one. Retries, which are what a
# dead receiver turns into, get only a part, so that first attempts always find one too.
MOST_SENDERS = 32
_SENDERS, _RETRIERS = BoundedSemaphore(MOST_SENDERS), BoundedSemaphore(MOST_SENDERS // 2)
_log = structlog.get_logger()


def deliver_due(webhook_id: int) -> None:
    """One sender to a webhook at a time, so a slow receiver ties up one thread and no more."""
    with _turn(_SENDERS) as may_send:
        while may_send and _deliver_next(webhook_id):
            pass


def _deliver_next(webhook_id: int) -> bool:
    """Whether it was delivered. Whatever is left is woken again by the next tick."""
    with transaction() as session:
        if not try_lock(session, Lock.WEBHOOK, webhook_id):
            return False
        webhook = session.get(Webhook, webhook_id)
        delivery = outbox.next_due(session, webhook_id, now())
        if webhook is None or delivery is None:
            return False
        with _turn(_RETRIERS if delivery.attempts else BoundedSemaphore()) as may_send:
            if not may_send:
                return False
            outcome = _attempt(webhook, delivery)
        outbox.record(session, delivery, webhook.url, outcome, now())
        if outcome.mailboxes:  # by a statement, since the delivery may have been deleted meanwhile
            ours = update(Delivery).where(Delivery.id == delivery.id)
            session.execute(ours.values(mailboxes=outcome.mailboxes))
    _log.info("delivery", webhook=webhook_id, type=delivery.event, error=outcome.error)
    return outcome.error is None


def _attempt(webhook: Webhook, delivery: Delivery) -> Outcome:
    try:
        return transport.send(webhook, delivery, now(), settings().webhook_allow)
    except Exception as error:
        # Counted like any failure, or this one message would block all those behind it.
        _log.exception("delivery crashed", webhook=webhook.id)
        return Outcome(f"{crash_cause(error)}.")


@contextmanager
def _turn(places: BoundedSemaphore) -> Iterator[bool]:
    got = places.acquire(blocking=False)
    try:
        yield got
    finally:
        if got:
            places.release()
