"""Notes the alerts for a channel's digest. `digests/` sends it."""

from datetime import datetime
from uuid import UUID

from sqlalchemy.orm import Session

from forewarn.data.periods import find_zone
from forewarn.data.results import Json
from forewarn_backend.notify.tables import HeldEvent, Webhook
from forewarn_backend.work.clock import next_time


def hold(session: Session, webhook: Webhook, event: str, data: Json) -> None:
    """Only its id: the digest gives its figures as they then stand, under the mask of that time."""
    session.add(HeldEvent(webhook_id=webhook.id, alert=UUID(data["id"]), event=event))


def next_due(webhook: Webhook, after: datetime) -> datetime | None:
    if webhook.digest == "off":
        return None
    weekday = webhook.digest_weekday if webhook.digest == "week" else None
    return next_time(after, find_zone(webhook.digest_timezone), webhook.digest_hour, weekday)


def reschedule(webhook: Webhook, at: datetime) -> None:
    """When the digest is switched off, a last one goes at once, so that nothing held is lost."""
    find_zone(webhook.digest_timezone)
    if webhook.digest != "off":
        webhook.digest_due_at = next_due(webhook, at)
        webhook.digest_from = webhook.digest_from or at
    elif webhook.digest_due_at is not None:
        webhook.digest_due_at = at
