"""Fetches a source, when it is due or when someone asks. No transaction spans the transfer."""

from datetime import datetime

import structlog
from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.access import audit
from forewarn_backend.access.actor import SYSTEM, Actor
from forewarn_backend.core.database import Lock, now, transaction
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.sources import addresses, folder, service, taking, web
from forewarn_backend.sources.arrivals import Arrival, NotReadyError
from forewarn_backend.sources.outcomes import conclude
from forewarn_backend.sources.tables import SavedSource
from forewarn_backend.work.attempts import CancelledError, attempt
from forewarn_backend.work.claims import Claim, claimed

_MOST_FILES_AT_ONCE = 20
_TRIES_FOR_CLAIM = 10  # of two seconds each
_log = structlog.get_logger()


def sources_to_wake(session: Session, at: datetime) -> list[int]:
    """For the tick."""
    due = select(SavedSource).where(SavedSource.due_at <= at, SavedSource.wake_at <= at)
    free = session.scalars(due.with_for_update(of=SavedSource, key_share=True, skip_locked=True))
    return [each.id for each in free.all() if each.should_wake(session, (Lock.SOURCE, each.id), at)]


def execute(source_id: int) -> None:
    """For a worker. It does nothing unless the source is due."""
    attempt(_ScheduledFetch(source_id))


def fetch_now(actor: Actor, dataset_name: str, name: str, *, to_preview: bool = False) -> None:
    """In transactions of its own. With `to_preview`, the file is held for an officer to see."""
    with transaction() as session:
        source = service.find(session, actor, dataset_name, name)
        audit.record(session, actor, f"Fetched {source.title}", source.path)
    for _ in range(_TRIES_FOR_CLAIM):
        with claimed(Lock.SOURCE, source.id) as claim:
            if claim is None:
                continue
            try:
                _fetch(claim, source.id, is_asked=True, to_preview=to_preview)
            except CancelledError:
                raise ConflictError("The source was changed meanwhile. Fetch it again.") from None
            return
    raise ConflictError("The source is being fetched already. Look again in a minute.")


def _fetch(claim: Claim, source_id: int, *, is_asked: bool, to_preview: bool = False) -> None:
    for number in range(_MOST_FILES_AT_ONCE):
        if (known := claim.reader.get(SavedSource, source_id, populate_existing=True)) is None:
            raise CancelledError
        found: Arrival | InputError | NotReadyError | None
        try:
            found = _transfer(known, is_asked)
        except (InputError, NotReadyError) as error:
            found = error
        if found is None and number:
            return
        with claim.transaction() as session:
            source = _locked(session, known)
            _deal_with(session, source, found, is_asked, to_preview)
            has_more = isinstance(found, Arrival) and not set(found.present) <= set(source.done)
            if has_more := has_more and source.status in ("stored", "unchanged"):
                source.due_at = now()
        _log.info(
            "source fetched", dataset=known.dataset.name, source=known.name, status=source.status
        )
        if not has_more:
            return


def _transfer(source: SavedSource, is_asked: bool) -> Arrival | None:
    address = addresses.dated(source.url, now().astimezone(source.dataset.calendar.zone).date())
    if source.kind == "url":
        return web.fetch(source, address)
    if source.kind == "folder":
        return folder.fetch(source, address, is_asked=is_asked)
    from forewarn_backend.sources import sftp  # AsyncSSH is slow to import

    return sftp.fetch(source, address, is_asked=is_asked)


def _deal_with(
    session: Session,
    source: SavedSource,
    found: Arrival | InputError | NotReadyError | None,
    is_asked: bool,
    to_preview: bool,
) -> None:
    if found is None or isinstance(found, Arrival):
        taking.take(session, source, found, to_preview=to_preview)
    elif isinstance(found, NotReadyError):
        source.growing = None if is_asked else found.stamp
        conclude(session, source, "not_ready", str(found))
    else:
        conclude(session, source, "failed", str(found), is_watched=to_preview)


def _locked(session: Session, known: SavedSource) -> SavedSource:
    """The source, unless it has been changed or deleted since the transfer began."""
    try:
        source = service.find(session, SYSTEM, known.dataset.name, known.name, lock=True)
    except NotFoundError:
        raise CancelledError from None
    if (source.id, source.saved_at) != (known.id, known.saved_at):
        raise CancelledError
    return source


class _ScheduledFetch:
    def __init__(self, source_id: int) -> None:
        self._id, self.lock = source_id, (Lock.SOURCE, source_id)
        self.subject = SavedSource.id == source_id
        self.names: dict[str, object] = {"source": source_id}

    def start(self, session: Session) -> SavedSource | None:
        source = self._row(session)
        return source if source and source.due_at <= now() else None

    def perform(self, claim: Claim) -> None:
        _fetch(claim, self._id, is_asked=False)

    def fail(self, session: Session, cause: str) -> None:
        if source := self._row(session):
            conclude(session, source, "failed", cause)

    def put_back(self, session: Session, cause: str) -> None:
        if source := self._row(session):
            source.error = cause

    def _row(self, session: Session) -> SavedSource | None:
        own = select(SavedSource).filter_by(id=self._id)
        return session.scalar(own.with_for_update(of=SavedSource, key_share=True))
