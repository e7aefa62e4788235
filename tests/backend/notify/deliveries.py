"""The outbox of the first webhook."""

from sqlalchemy import select, update

from forewarn_backend.core.database import now, transaction
from forewarn_backend.notify import outbox
from forewarn_backend.notify.tables import Delivery


def announce(event):
    with transaction() as session:
        outbox.announce(session, event, {}, now())


def seconds_until_retry():
    """Also brings the retry forward to now."""
    with transaction() as session:
        due = session.scalars(select(Delivery.due_at)).one()
        session.execute(update(Delivery).where(Delivery.due_at > now()).values(due_at=now()))
    return due and (due - now()).total_seconds()


def log(api):
    return api.get("/webhooks/1/deliveries").json()["items"]
