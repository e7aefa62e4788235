from fastapi import APIRouter

from forewarn_backend.access.rights import ADMINS_ONLY, Who
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.paging import Cursor, Id, Limit, Page, page_of
from forewarn_backend.notify import service
from forewarn_backend.notify.schemas import (
    DeliveryOut,
    NewWebhook,
    WebhookChange,
    WebhookIn,
    WebhookOut,
)

router = APIRouter(prefix="/webhooks", tags=["webhooks"], dependencies=[ADMINS_ONLY])


@router.post("", status_code=201)
def create_webhook(session: Db, actor: Who, webhook: WebhookIn) -> NewWebhook:
    """Have events sent to a URL, signed as Standard Webhooks describes, or to people."""
    return service.create(session, actor, webhook)


@router.get("")
def list_webhooks(
    session: Db, actor: Who, cursor: Cursor = None, limit: Limit = 100
) -> Page[WebhookOut]:
    rows = service.listed(session, actor, int(cursor or 0), limit + 1)
    return page_of(rows, limit, service.describe)


@router.get("/{id}")
def get_webhook(session: Db, actor: Who, id: Id) -> WebhookOut:
    return service.describe(service.find(session, actor, id))


@router.patch("/{id}")
def change_webhook(session: Db, actor: Who, id: Id, change: WebhookChange) -> WebhookOut:
    return service.describe(service.change(session, actor, id, change))


@router.delete("/{id}", status_code=204)
def delete_webhook(session: Db, actor: Who, id: Id) -> None:
    service.delete(session, actor, id)


@router.post("/{id}/rotate-secret")
def rotate_secret(session: Db, actor: Who, id: Id) -> NewWebhook:
    """Get a new secret. For 24 hours each message is signed with the old one too."""
    return service.rotate_secret(session, actor, id)


@router.post("/{id}/test", status_code=202)
def send_test(session: Db, actor: Who, id: Id) -> DeliveryOut:
    """Send a `webhook.test` event, once. The deliveries say how it went."""
    return service.describe_delivery(service.send_test(session, actor, id))


@router.get("/{id}/deliveries")
def list_deliveries(
    session: Db, actor: Who, id: Id, cursor: Cursor = None, limit: Limit = 100
) -> Page[DeliveryOut]:
    """The latest first."""
    before = None if cursor is None else int(cursor)
    rows = service.deliveries(session, actor, id, before, limit + 1)
    return page_of(rows, limit, service.describe_delivery)


@router.post("/{id}/deliveries/{delivery}/resend", status_code=202)
def resend_delivery(session: Db, actor: Who, id: Id, delivery: Id) -> DeliveryOut:
    """Send it now, with the same `webhook-id`."""
    return service.describe_delivery(service.resend(session, actor, id, delivery))
