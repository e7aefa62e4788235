"""Registers webhooks and the other channels, and answers for their deliveries."""

import base64
import json
import secrets
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

import httpx
from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.access.meanwhile import check_unchanged
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.settings import settings
from forewarn_backend.core.versions import version_of
from forewarn_backend.notify import guard, holding, outbox
from forewarn_backend.notify.schemas import (
    DeliveryOut,
    NewWebhook,
    WebhookChange,
    WebhookIn,
    WebhookOut,
)
from forewarn_backend.notify.tables import Delivery, Webhook

OLD_SECRET_LASTS = timedelta(hours=24)


def create(
    session: Session, actor: Actor, wanted: WebhookIn, resolver: guard.Resolver = guard.resolve
) -> NewWebhook:
    actor.require("administer")
    webhook = Webhook(**wanted.model_dump(), secret=_new_secret())
    url = _checked_url(webhook.url, webhook.channel, resolver)
    _check_mailboxes(webhook)
    webhook.name = wanted.name or url.host
    holding.reschedule(webhook, now())
    session.add(webhook)
    session.flush()
    _audit(session, actor, "Added", webhook, after=_settings(webhook))
    return _with_secret(webhook)


def listed(
    session: Session, actor: Actor, after: int = 0, limit: int | None = None
) -> Sequence[Webhook]:
    actor.require("administer")
    return session.scalars(
        select(Webhook).where(Webhook.id > after).order_by(Webhook.id).limit(limit)
    ).all()


def find(session: Session, actor: Actor, id_: int, *, lock: bool = False) -> Webhook:
    actor.require("administer")
    if (webhook := session.get(Webhook, id_, with_for_update=lock, populate_existing=lock)) is None:
        raise NotFoundError(f"There is no webhook {id_}.")
    return webhook


def change(
    session: Session,
    actor: Actor,
    id_: int,
    wanted: WebhookChange,
    resolver: guard.Resolver = guard.resolve,
    *,
    if_match: str | None = None,
) -> Webhook:
    webhook = find(session, actor, id_)
    changes = wanted.model_dump(exclude_none=True, exclude={"enabled"})
    if changes.get("url") == describe(webhook).url:
        del changes["url"]  # a form has sent back the one without its secrets
    if "url" in changes:
        _checked_url(changes["url"], webhook.channel, resolver)
    # Whatever queues a message or records an answer now comes wholly before this, or after it.
    # The lookup of the host is done first, so that it holds none of them up.
    webhook = find(session, actor, id_, lock=True)
    thing = f'The destination "{webhook.name}"'
    check_unchanged(session, if_match, thing, f"webhooks/{id_}", _shown_settings(webhook))
    before = _settings(webhook)
    has_moved = changes.get("url", webhook.url) != webhook.url
    for field, value in changes.items():
        setattr(webhook, field, value)
    _check_mailboxes(webhook)
    if has_moved:
        outbox.start_afresh(session, id_, now())
    is_back_on = wanted.enabled and webhook.disabled_at is not None
    if is_back_on:
        webhook.digest_from = None  # it held nothing meanwhile, so cannot speak for that time
    if is_back_on or any(before[f] != v for f, v in changes.items() if f.startswith("digest")):
        holding.reschedule(webhook, now())
    if wanted.enabled:
        webhook.disabled_at = None
    elif wanted.enabled is False and webhook.disabled_at is None:
        outbox.disable(session, id_, "The webhook was switched off.", now())
    after = _settings(webhook) | wanted.model_dump(include={"enabled"}, exclude_none=True)
    did = "Switched off" if wanted.enabled is False else "Changed"
    _audit(session, actor, did, webhook, before, after)
    return webhook


def delete(session: Session, actor: Actor, id_: int) -> None:
    webhook = find(session, actor, id_)
    session.delete(webhook)
    _audit(session, actor, "Removed", webhook, _settings(webhook))


def rotate_secret(session: Session, actor: Actor, id_: int) -> NewWebhook:
    """The old secret signs too for a day, so that the receiver can change over in its own time."""
    webhook = find(session, actor, id_)
    webhook.old_secret, webhook.old_secret_until = webhook.secret, now() + OLD_SECRET_LASTS
    webhook.secret = _new_secret()
    _audit(session, actor, "Rotated the secret of", webhook)
    return _with_secret(webhook)


def send_test(session: Session, actor: Actor, id_: int) -> Delivery:
    """Queues a message, whatever the filters say."""
    webhook = _enabled(find(session, actor, id_))
    data = {"summary": f"{actor.name} sent this test.", "url": settings().public_url + "/"}
    delivery = outbox.queue(session, webhook, outbox.TEST, data, now())
    session.flush()
    _audit(session, actor, "Tested", webhook)
    return delivery


def deliveries(
    session: Session, actor: Actor, id_: int, before: int | None = None, limit: int = 100
) -> Sequence[Delivery]:
    """The latest comes first."""
    query = select(Delivery).where(Delivery.webhook_id == find(session, actor, id_).id)
    if before is not None:
        query = query.where(Delivery.id < before)
    return session.scalars(query.order_by(Delivery.id.desc()).limit(limit)).all()


def resend(session: Session, actor: Actor, id_: int, delivery_id: int) -> Delivery:
    """Send now, under the same message id. One that has ended gets a new line in the log."""
    webhook = _enabled(find(session, actor, id_))
    delivery = session.get(Delivery, delivery_id)
    if delivery is None or delivery.webhook_id != id_:
        raise NotFoundError(f"Webhook {id_} has no delivery {delivery_id}.")
    if delivery.due_at is None:
        same = {f: getattr(delivery, f) for f in ("webhook_id", "message_id", "event", "body")}
        delivery = Delivery(**same, created_at=now())
        session.add(delivery)
    delivery.due_at = now()
    session.flush()
    _audit(session, actor, f"Sent delivery {delivery_id} again to", webhook)
    return delivery


def describe(webhook: Webhook) -> WebhookOut:
    url, shown = httpx.URL(webhook.url), webhook.url
    if webhook.channel in ("slack", "teams"):
        shown = f"{url.scheme}://{url.netloc.decode('ascii')}/…"
    elif url.userinfo:
        shown = str(url.copy_with(userinfo=b"***"))
    stored = {field: getattr(webhook, field) for field in WebhookOut.model_fields}
    return WebhookOut.model_validate(stored | {"url": shown})


def version(webhook: Webhook) -> str:
    """For `change`, which refuses it once the settings are others."""
    return version_of(_shown_settings(webhook))


def describe_delivery(delivery: Delivery) -> DeliveryOut:
    stored = {field: getattr(delivery, field) for field in DeliveryOut.model_fields}
    derived = {"message_id": delivery.header_id, "body": json.loads(delivery.body)}
    return DeliveryOut.model_validate(stored | derived)


def _checked_url(text: str, channel: str, resolver: guard.Resolver) -> httpx.URL:
    url = guard.parsed(text, for_mail=channel == "email")
    # A name that does not resolve yet is fine: it is checked again at each delivery.
    with suppress(OSError):
        guard.permitted_addresses(url, settings().webhook_allow, resolver)
    return url


def _check_mailboxes(webhook: Webhook) -> None:
    if webhook.channel == "email" and not (webhook.sender and webhook.recipients):
        raise InputError("Email needs a sender and at least one recipient.")
    if webhook.channel != "email" and (webhook.sender or webhook.recipients):
        raise InputError('A sender and recipients are only for the channel "email".')


def _enabled(webhook: Webhook) -> Webhook:
    if webhook.disabled_at is not None:
        raise ConflictError(f'"{webhook.name}" is switched off. Switch it on first.')
    return webhook


def _new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def _with_secret(webhook: Webhook) -> NewWebhook:
    return NewWebhook(**describe(webhook).model_dump(), secret=webhook.secret)


def _settings(webhook: Webhook) -> Json:
    """What an administrator may change. The audit log keeps only the host of a URL."""
    stored = {f: getattr(webhook, f) for f in WebhookChange.model_fields if f != "enabled"}
    return stored | {"enabled": webhook.disabled_at is None}


def _shown_settings(webhook: Webhook) -> Json:
    """Without the address's secrets, which could be guessed from a digest."""
    return _settings(webhook) | {"url": describe(webhook).url}


def _audit(
    session: Session,
    actor: Actor,
    did: str,
    webhook: Webhook,
    before: Json | None = None,
    after: Json | None = None,
) -> None:
    action = f'{did} the {webhook.channel} channel "{webhook.name}"'
    audit.record(session, actor, action, f"webhooks/{webhook.id}", before, after)
