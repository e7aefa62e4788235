"""Decides what becomes of a file that has been fetched: stored, held for an officer, or neither.

Every new file joins the source's line of held files, which are then stored in their order as far
as they can be. The source's dataset must be locked.
"""

import json

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.files import limits
from forewarn.files.options import ImportSettings
from forewarn.phrases import counted
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.text import storable
from forewarn_backend.counts import layouts, pushing
from forewarn_backend.counts.schemas import Preview, Pushed
from forewarn_backend.sources import endings, judging, overlaps, service
from forewarn_backend.sources.arrivals import MOST_FILES, Arrival
from forewarn_backend.sources.outcomes import conclude
from forewarn_backend.sources.schemas import Status
from forewarn_backend.sources.tables import HeldFile, SavedSource

MOST_HELD = 100
_Outcome = tuple[Status, str]
REPLACED = "It took the place of a held file, all of whose counts it gives again."
_FULL = "Too many files are held, so the newest was not kept. Store or discard the earlier ones."


def take(
    session: Session, source: SavedSource, arrival: Arrival | None, *, to_preview: bool
) -> None:
    """`arrival` is None if a folder has no new file."""
    new, has_replaced = _admit(session, source, arrival) if arrival else (None, False)
    idle = "The file has not changed." if arrival else "There is no new file."
    status, message = _go_on(session, source, ("unchanged", idle), to_preview=to_preview)
    if new in source.files and _is_full(session, source):
        source.files.remove(new)
        source.digest, status, message = None, "failed", _FULL
    elif has_replaced:
        message += f"\n{REPLACED}"
    conclude(session, source, status, message, is_watched=to_preview)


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
    file = held(source, digest)
    if chosen is not None:
        own = ImportSettings(**source.dataset.import_settings).model_dump()
        options = {field: v for field, v in chosen[0].model_dump().items() if v != own[field]}
        source.options, source.replace_span = storable(options), chosen[1]
    seen = judging.preview(session, actor, source, file.file, source.settings, source.replace_span)
    if seen.result and seen.result.outlook:
        source.accepted = sorted({*source.accepted, *map(judging.gist, seen.result.outlook.doubts)})
    pushed, outcome = _store(session, actor, source, file, seen)
    conclude(session, source, *_go_on(session, source, outcome), is_watched=True)
    after = {"options": source.options, "replace_span": source.replace_span}
    audit.record(session, actor, f"Accepted a file from {source.title}", source.path, after=after)
    return pushed


def discard(
    session: Session, actor: Actor, dataset_name: str, name: str, digest: str | None = None
) -> SavedSource:
    """It is not asked about again, unless it changes."""
    source = service.find(session, actor, dataset_name, name, lock=True)
    file = held(source, digest)
    _settle(source, file, overlaps.stored_at(session, source, file))
    status, message = _go_on(session, source, ("unchanged", "The last file was discarded."))
    if status == "stored":
        message = f"That file was discarded, and what came after it was stored. {message}"
    conclude(session, source, status, message, is_watched=True)
    audit.record(session, actor, f"Discarded a file from {source.title}", source.path)
    return source


def held(source: SavedSource, digest: str | None) -> HeldFile:
    """`digest` is that of the file which the officer has seen."""
    if (file := source.held) is None:
        raise ConflictError(f"No file from {source.title} is waiting.")
    if digest not in (None, file.digest):
        raise ConflictError("Another file has taken its turn since. Look at that one first.")
    return file


def _admit(session: Session, source: SavedSource, arrival: Arrival) -> tuple[HeldFile | None, bool]:
    """Put it in the line if it is new. Also says whether it took the place of the last."""
    file, digest = arrival.file, arrival.digest
    if arrival.present:
        source.done = sorted(set(source.done) & set(arrival.present))
    line = [each for each in source.files if each.state != "overtaken"]
    if line and line[-1].digest == digest:
        line[-1].stamp, source.digest = arrival.stamp, digest
        return None, False
    was_read = arrival.stamp and source.read.get(file.name, [None])[0] == digest
    if was_read or digest == source.digest:
        _pass_over(source, arrival.stamp)
        return None, False
    if has_replaced := bool(line) and overlaps.covers(session, source, file, line[-1].file):
        _pass_over(source, line[-1].stamp)
        source.files.remove(line[-1])
    new = HeldFile(name=file.name, media_type=file.media_type, data=file.data, digest=digest)
    new.stamp, new.state, new.came_at = arrival.stamp, "new", now()
    source.files.append(new)
    source.digest = digest
    return new, has_replaced


def _go_on(
    session: Session, source: SavedSource, outcome: _Outcome, *, to_preview: bool = False
) -> _Outcome:
    """Store the line's files up to one that needs a yes. One that fails holds up no other."""
    feed = source.actor
    for file in [each for each in source.files if each.state != "overtaken"]:
        how = (source.settings, source.replace_span)
        seen = judging.preview(session, feed, source, file.file, *how)
        if (change := judging.changed_columns(session, source, seen)) or seen.result is None:
            file.state, outcome = "failed", ("failed", change or "\n".join(seen.problems))
            continue
        file.state = "new"
        if asked := judging.questions(session, source, file, seen):
            return "waiting", "\n".join(asked)
        if to_preview:
            return "previewed", "The file is ready to be stored."
        _, outcome = _store(session, feed, source, file, seen)
    return outcome


def _store(
    session: Session, actor: Actor, source: SavedSource, file: HeldFile, seen: Preview
) -> tuple[Pushed, _Outcome]:
    revision = source.dataset.revision
    pushed = pushing.push(
        *(session, actor, source.dataset.name, file.file),
        import_settings=source.settings,
        replace_span=source.replace_span,
    )
    columns = json.dumps(layouts.columns_of(session, source.dataset, seen.header))
    source.layouts = [*(other for other in source.layouts if other != columns), columns]
    source.is_unended = endings.is_unended(file.data)
    for earlier in source.files[: source.files.index(file)]:
        earlier.state = "overtaken"
        _pass_over(source, earlier.stamp)
    _settle(source, file, pushed.revision)
    if pushed.revision == revision:
        return pushed, ("unchanged", "The file brought nothing new.")
    removed = f", {pushed.removed:,} removed" if pushed.removed else ""
    did = f"{counted(pushed.added, 'new count')}, {pushed.corrected:,} corrected{removed}"
    return pushed, ("stored", f"Revision {pushed.revision}: {did}.")


def _settle(source: SavedSource, file: HeldFile, stored_at: int | None) -> None:
    source.files.remove(file)
    _pass_over(source, file.stamp)
    if file.stamp:
        others = [pair for pair in source.read.items() if pair[0] != file.name][-MOST_FILES:]
        source.read = dict(others) | {file.name: [file.digest, stored_at]}


def _pass_over(source: SavedSource, stamp: str | None) -> None:
    if stamp and stamp not in source.done:
        source.done = [*source.done, stamp]


def _is_full(session: Session, source: SavedSource) -> bool:
    size = select(func.sum(func.octet_length(HeldFile.data))).filter_by(source_id=source.id)
    return len(source.files) > MOST_HELD or session.scalar(size) > 2 * limits.MOST_BODY_BYTES
