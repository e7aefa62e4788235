"""How a source's file bears on its earlier ones."""

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT
from forewarn.errors import InputError
from forewarn.files.counts import Reading
from forewarn.files.source import Source
from forewarn.phrases import counted
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts import categories, pushing, store
from forewarn_backend.counts.merging import blocks
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets.places import load_places
from forewarn_backend.sources.tables import HeldFile, SavedSource


def covers(session: Session, source: SavedSource, new: Source, old: Source) -> bool:
    """Whether `new` gives every count that `old` does, so that nothing goes with `old`."""
    if new.data.startswith(old.data.rstrip(b"\0")):
        return True
    if not (earlier := _read(session, source, old)) or not (later := _read(session, source, new)):
        return False
    if earlier.parts:
        keys = [
            {(part.period, part.stream, part.location, part.category) for part in reading.parts}
            for reading in (earlier, later)
        ]
        return keys[0] <= keys[1]
    was, now = earlier.reports, later.reports
    if later.parts or was.first < now.first or was.last > now.last:
        return False
    if not (set(was.streams) <= set(now.streams) and set(was.locations) <= set(now.locations)):
        return False
    is_given = now.values != ABSENT
    if later.partial is not None:
        is_given.flat[later.partial] = False
    same = np.ix_(
        range(was.first - now.first, was.last - now.first + 1),
        _places(was.streams, now.streams),
        _places(was.locations, now.locations),
    )
    return bool(is_given[same][was.values != ABSENT].all())


def reversion(session: Session, source: SavedSource, held: HeldFile) -> str | None:
    """A warning, if a folder's file was read before, and would put corrected counts back."""
    if held.stamp is None or (revision := stored_at(session, source, held)) is None:
        return None
    if (reading := _read(session, source, held.file)) is None:
        return None
    dataset, reverted = source.dataset, 0
    if reading.parts:
        reading, _ = categories.completed(session, dataset, reading, is_whole=source.replace_span)
    known = load_places(session, dataset).all_ids
    reports = reading.reports.at_locations([i for i in reading.reports.locations if i in known])
    columns = _places(reports.locations, known)
    for block in blocks(session, dataset, reports.first, reports.last, list(reports.streams)):
        given = reports.values[block.first - reports.first :][: len(block.cells)]
        now = block.cells[:, :, columns]
        store.undo_after(session, dataset, block, revision)
        is_old = (given != ABSENT) & (given == block.cells[:, :, columns])
        reverted += int(np.count_nonzero(is_old & (given != now) & (now != ABSENT)))
    if not reverted:
        return None
    return (
        f"It was read before, and would undo the later correction of {counted(reverted, 'count')}."
    )


def stored_at(session: Session, source: SavedSource, held: HeldFile) -> int | None:
    """The dataset's revision once this file was last stored, under this name or another."""
    same = (at for name, (d, at) in source.read.items() if name == held.name or d == held.digest)
    if (revision := max((at for at in same if at is not None), default=None)) is not None:
        return int(revision)
    own = {"dataset_id": source.dataset_id, "actor": source.actor.name, "about": held.name}
    return session.scalar(select(func.max(Push.revision)).filter_by(**own))


def _read(session: Session, source: SavedSource, file: Source) -> Reading | None:
    try:
        return pushing.read(session, source.dataset, file, source.settings)
    except (InputError, ConflictError):
        return None


def _places(names: tuple[str, ...], among: tuple[str, ...]) -> list[int]:
    place = {name: index for index, name in enumerate(among)}
    return [place[name] for name in names]
