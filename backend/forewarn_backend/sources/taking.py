"""Decides what becomes of a file that has been fetched: stored, held for an officer, or neither.

The source's dataset must be locked.
"""

import json
import re
from datetime import timedelta
from urllib.parse import urlencode

from sqlalchemy.orm import Session

from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn.phrases import counted, listed
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.settings import settings
from forewarn_backend.core.text import storable
from forewarn_backend.counts import layouts, pushing
from forewarn_backend.counts.schemas import Preview, Pushed
from forewarn_backend.notify import outbox
from forewarn_backend.sources import service
from forewarn_backend.sources.arrivals import QUIET_SECONDS, Arrival
from forewarn_backend.sources.schemas import Status
from forewarn_backend.sources.tables import SavedSource

_RETRY_MINUTES = {"failed": 15, "not_ready": QUIET_SECONDS / 60}
_LONGEST_MESSAGE = 2000
# Receivers are not given the cause, which may quote a count.
_NEWS = {
    "failed": "The source {name} of {dataset} has failed, and nothing was stored.",
    "waiting": "The source {name} of {dataset} brought a surprising file, which waits for a yes.",
}


def take(session: Session, source: SavedSource, arrival: Arrival, *, to_preview: bool) -> None:
    if arrival.present:
        source.done = sorted(set(source.done) & set(arrival.present))
    if arrival.digest == source.digest:
        _settle(source, arrival.digest, arrival.stamp)
        conclude(session, source, "unchanged", "The file has not changed.")
        return
    feed = Actor(f"Source {source.name}", "officer")
    seen = preview(session, feed, source, arrival.file, source.settings, source.replace_span)
    status: Status
    if change := changed_columns(session, source, seen):
        status, message = "failed", change
    elif seen.result is None:
        status, message = "failed", "\n".join(seen.problems)
    elif asked := questions(source, seen):
        status, message = "waiting", "\n".join(asked)
    elif to_preview:
        status, message = "previewed", "The file is ready to be stored."
    else:
        _store(session, feed, source, arrival, seen)
        return
    if source.held.get("digest") != arrival.digest:
        source.held_data = arrival.file.data
    own = {"name": arrival.file.name, "media_type": arrival.file.media_type}
    source.held = own | {"digest": arrival.digest, "stamp": arrival.stamp}
    conclude(session, source, status, message, is_watched=to_preview)


def preview(
    session: Session,
    actor: Actor,
    source: SavedSource,
    file: Source,
    chosen: ImportSettings,
    replace_span: bool,
) -> Preview:
    name = source.dataset.name
    return pushing.preview(session, actor, name, file, chosen, replace_span=replace_span)


def questions(source: SavedSource, seen: Preview) -> list[str]:
    """A doubt about how its files are written is asked once. A surprise is asked each time."""
    if seen.result is None or (outlook := seen.result.outlook) is None:
        return []
    return [*outlook.surprises, *(d for d in outlook.doubts if _gist(d) not in source.accepted)]


def changed_columns(session: Session, source: SavedSource, seen: Preview) -> str | None:
    if not (source.layouts and seen.header):
        return None
    columns = layouts.columns_of(session, source.dataset, seen.header)
    if json.dumps(columns) in source.layouts:
        return None
    usual = set(json.loads(source.layouts[-1]))
    changes = (("New", sorted(set(columns) - usual)), ("Gone", sorted(usual - set(columns))))
    told = (f"{what}: {listed(names)}." for what, names in changes if names)
    return " ".join(["The file's columns have changed.", *told])


def accept(
    session: Session,
    actor: Actor,
    dataset_name: str,
    name: str,
    digest: str | None = None,
    chosen: tuple[ImportSettings, bool] | None = None,
) -> Pushed:
    """Store the held file. `chosen` are import settings and `replace_span`, for later files too."""
    source = service.find(session, actor, dataset_name, name, lock=True)
    arrival = held(source, digest)
    if chosen is not None:
        own = ImportSettings(**source.dataset.import_settings).model_dump()
        options = {field: v for field, v in chosen[0].model_dump().items() if v != own[field]}
        source.options, source.replace_span = storable(options), chosen[1]
    seen = preview(session, actor, source, arrival.file, source.settings, source.replace_span)
    if seen.result and seen.result.outlook:
        source.accepted = sorted({*source.accepted, *map(_gist, seen.result.outlook.doubts)})
    pushed = _store(session, actor, source, arrival, seen)
    after = {"options": source.options, "replace_span": source.replace_span}
    audit.record(session, actor, f"Accepted a file from {source.title}", source.path, after=after)
    return pushed


def discard(
    session: Session, actor: Actor, dataset_name: str, name: str, digest: str | None = None
) -> SavedSource:
    """It is not asked about again, unless it changes."""
    source = service.find(session, actor, dataset_name, name, lock=True)
    arrival = held(source, digest)
    _settle(source, arrival.digest, arrival.stamp)
    conclude(session, source, "unchanged", "The last file was discarded.")
    audit.record(session, actor, f"Discarded a file from {source.title}", source.path)
    return source


def held(source: SavedSource, digest: str | None) -> Arrival:
    """`digest` is that of the file which the officer has seen."""
    if (file := source.held_file) is None:
        raise ConflictError(f"No file from {source.title} is waiting.")
    if digest not in (None, source.held["digest"]):
        raise ConflictError("A newer file has come since. Look at that one first.")
    return Arrival(file, source.held["stamp"])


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


def _store(
    session: Session, actor: Actor, source: SavedSource, arrival: Arrival, seen: Preview
) -> Pushed:
    pushed = pushing.push(
        *(session, actor, source.dataset.name, arrival.file),
        import_settings=source.settings,
        replace_span=source.replace_span,
    )
    columns = json.dumps(layouts.columns_of(session, source.dataset, seen.header))
    source.layouts = [*(other for other in source.layouts if other != columns), columns]
    _settle(source, arrival.digest, arrival.stamp)
    if pushed.added or pushed.corrected or pushed.removed:
        removed = f", {pushed.removed:,} removed" if pushed.removed else ""
        did = f"{counted(pushed.added, 'new count')}, {pushed.corrected:,} corrected{removed}"
        conclude(session, source, "stored", f"Revision {pushed.revision}: {did}.")
    else:
        conclude(session, source, "unchanged", "The file brought nothing new.")
    return pushed


def _settle(source: SavedSource, digest: str, stamp: str | None) -> None:
    source.digest, source.held, source.held_data = digest, {}, None
    source.done = [*source.done, stamp] if stamp else []


def _gist(doubt: str) -> str:
    """Without its file's name, its figures and their plurals, which differ from file to file."""
    return re.sub(r'^.*?\.\w+: |"[^"]*"|[\d,.]+|s\b', "", doubt)
