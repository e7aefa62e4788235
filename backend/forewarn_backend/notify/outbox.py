"""Events wait in Postgres until a receiver has taken them, so a crash can only repeat one."""

import json
import random
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from sqlalchemy import Update, select, update
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.notify import filters, holding
from forewarn_backend.notify.outcome import Outcome
from forewarn_backend.notify.tables import Delivery, Webhook

# The waits between attempts: about two days in all.
_RETRY_SECONDS = (3, 10, 30, 120, 600, 1800, 3600, 7200, 14400, 28800, 43200, 86400)
_LONGEST_RETRY_AFTER = 86400
_KEEP = {"read": True, "key_share": True}
TEST = "webhook.test"  # tried once, since someone is waiting to see how it went
DIGEST = "digest"
NOTICE = "feed.notice"  # sent only where it is asked for by name: a large network has many


def announce(
    session: Session,
    event: str,
    data: Json,
    at: datetime,
    part_in: Callable[[Sequence[str]], Json | None] = lambda _: None,
) -> None:
    """Queue an event for each webhook whose filters let it through.

    One that is limited to areas gets only what `part_in` gives for them.
    """
    # The lock keeps a webhook from being deleted before this transaction commits.
    active = select(Webhook).where(Webhook.disabled_at.is_(None))
    for webhook in session.scalars(active.with_for_update(read=True, key_share=True)).all():
        if (own := part_in(webhook.areas) if webhook.areas else data) is None:
            continue
        sent_as = filters.event_for(webhook, event, own)
        if not filters.passes(webhook, sent_as, own) or (event == NOTICE and not webhook.events):
            continue
        has_digest = webhook.digest != "off" and event.startswith("alert.")
        if has_digest:  # an extreme one too, or the digest would say that nothing had happened
            holding.hold(session, webhook, sent_as, own)
        if not has_digest or filters.was_extreme(own):
            queue(session, webhook, sent_as, own, at)


def queue(session: Session, webhook: Webhook, event: str, data: Json, at: datetime) -> Delivery:
    body = json.dumps({"type": event, "timestamp": at.isoformat(), "data": data}, allow_nan=False)
    due = at if event == TEST else max(at, webhook.resting_until or at)
    delivery = Delivery(webhook_id=webhook.id, event=event, body=body, created_at=at, due_at=due)
    session.add(delivery)
    return delivery


def disable(session: Session, webhook_id: int, cause: str, at: datetime) -> None:
    """What was waiting stays in the log as failed, and can be sent again later."""
    session.execute(update(Webhook).where(Webhook.id == webhook_id).values(disabled_at=at))
    session.execute(_update_waiting(webhook_id).values(due_at=None, last_error=cause))


def start_afresh(session: Session, webhook_id: int, at: datetime) -> None:
    """For a new receiver, which has asked for no rest and has failed no attempt."""
    session.execute(update(Webhook).where(Webhook.id == webhook_id).values(resting_until=None))
    session.execute(_update_waiting(webhook_id).values(due_at=at, attempts=0))


def _update_waiting(webhook_id: int) -> Update:
    return update(Delivery).where(Delivery.webhook_id == webhook_id, Delivery.due_at.is_not(None))


def webhooks_with_work(session: Session, at: datetime) -> list[int]:
    return list(
        session.scalars(select(Delivery.webhook_id).where(Delivery.due_at <= at).distinct())
    )


def next_due(session: Session, webhook_id: int, at: datetime) -> Delivery | None:
    due = select(Delivery).where(Delivery.webhook_id == webhook_id, Delivery.due_at <= at)
    return session.scalar(due.order_by(Delivery.id).limit(1))


def record(session: Session, delivery: Delivery, url: str, outcome: Outcome, at: datetime) -> None:
    """Note how an attempt at `url` went."""
    # The webhook may have been deleted, switched off or moved while the receiver took its time.
    webhook = session.get(
        Webhook, delivery.webhook_id, with_for_update=_KEEP, populate_existing=True
    )
    if webhook is None:
        return
    if webhook.url != url and outcome.error is not None:
        return  # the old receiver does not speak for the new one, to which this is still due
    delivery.attempts += 1
    delivery.last_error, delivery.due_at = outcome.error, None
    is_last = outcome.final or delivery.event == TEST or webhook.disabled_at is not None
    if outcome.error is None:
        delivery.delivered_at, webhook.resting_until = at, None
    elif outcome.gone:
        disable(session, webhook.id, outcome.error, at)
    elif delivery.attempts <= len(_RETRY_SECONDS) and not is_last:
        # Jitter keeps a receiver that has just come back from getting everything at once.
        wait = _RETRY_SECONDS[delivery.attempts - 1] * random.uniform(0.8, 1.2)
        asked = min(outcome.retry_after, _LONGEST_RETRY_AFTER)
        delivery.due_at = at + timedelta(seconds=max(wait, asked))
    if outcome.retry_after > 0:
        # The receiver has asked for a rest from everything, not from this message alone.
        rest = timedelta(seconds=min(outcome.retry_after, _LONGEST_RETRY_AFTER))
        webhook.resting_until = at + rest
        sooner = (Delivery.webhook_id == webhook.id, Delivery.due_at < at + rest)
        session.execute(update(Delivery).where(*sooner).values(due_at=at + rest))
