"""For the tick: work that recurs as counts come in."""

from collections.abc import Iterator
from contextlib import contextmanager

import structlog
from sqlalchemy.orm import Session

_log = structlog.get_logger()


@contextmanager
def on_its_own(session: Session, **names: str) -> Iterator[None]:
    """Schedule one monitor or study, so that its trouble stops no other."""
    try:
        with session.begin_nested():
            yield
    except Exception as error:
        if getattr(error, "connection_invalidated", False):
            raise
        _log.exception("cannot schedule", **names)
