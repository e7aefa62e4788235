"""Who is looking at the page, and what they asked for."""

from uuid import UUID

from flask import request

from forewarn_backend.access.actor import Actor
from forewarn_backend.core.errors import NotFoundError


def actor() -> Actor:
    """The gate has let this request in, and has said whose it is."""
    found: Actor = request.environ["asgi.scope"]["state"]["actor"]
    return found


def parsed_uuid(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise NotFoundError("This link is incomplete. Check that all of it was copied.") from None
