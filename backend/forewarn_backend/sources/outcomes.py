"""Records how a fetch ended, and tells receivers of trouble."""

from datetime import timedelta
from urllib.parse import urlencode

from sqlalchemy.orm import Session

from forewarn_backend.access import audit
from forewarn_backend.core.database import now
from forewarn_backend.core.settings import settings
from forewarn_backend.notify import outbox
from forewarn_backend.sources.arrivals import QUIET_SECONDS
from forewarn_backend.sources.schemas import Status
from forewarn_backend.sources.tables import SavedSource

_RETRY_MINUTES = {"failed": 15, "not_ready": QUIET_SECONDS / 60}
_LONGEST_MESSAGE = 2000
# Receivers are not given the cause, which may quote a count.
_NEWS = {
    "failed": "The source {name} of {dataset} has failed, and nothing was stored.",
    "waiting": "The source {name} of {dataset} brought a surprising file, which waits for a yes.",
}


def conclude(
    session: Session, source: SavedSource, status: Status, message: str, *, is_watched: bool = False
) -> None:
    """Record how a fetch ended, and set the next. Receivers hear of each trouble once."""
    audit.skip(session)
    printable = "".join(c if c.isprintable() or c == "\n" else "?" for c in message)
    source.status, source.message = status, printable[:_LONGEST_MESSAGE]
    source.fetched_at = source.wake_at = now()
    wait = min(source.every_minutes, _RETRY_MINUTES.get(status, source.every_minutes))
    source.due_at, source.attempts, source.error = now() + timedelta(minutes=wait), 0, None
    if status in ("stored", "unchanged"):
        source.told = None
    elif status in _NEWS and source.told != status and not is_watched:
        source.told, dataset = status, source.dataset.name
        view = urlencode({"dataset": dataset, "view": "sources", "source": source.name})
        data = {
            "dataset": dataset,
            "source": source.name,
            "summary": _NEWS[status].format(name=source.name, dataset=dataset),
            "url": f"{settings().public_url}/data?{view}",
        }
        outbox.announce(session, f"source.{status}", data, now())
