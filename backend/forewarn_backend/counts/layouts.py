"""Remembers the options that an officer chose, for later files with the same columns."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.files.formats import read_table
from forewarn.files.headings import simplified
from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn.files.times.months import named_unit
from forewarn.files.times.stamps import looks_like_time
from forewarn.files.times.weeks import week_number
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.text import storable
from forewarn_backend.counts.tables import Layout
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import has_places, load_places
from forewarn_backend.datasets.tables import Dataset

# These are true of one file, and may not be of the next with the same columns.
OF_ONE_FILE = ("cumulative", "year")
_MOST_REMEMBERED = 20


def columns_of(session: Session, dataset: Dataset, header: Sequence[str]) -> list[str]:
    """What stays the same from file to file: not a wide table's dates or locations."""
    ids = set(load_places(session, dataset).all_ids if has_places(session, dataset) else ())

    def is_time(name: str) -> bool:
        return bool(looks_like_time(name) or named_unit(name) or week_number(name, marked=True))

    kinds = ("(places)" if n in ids else "(times)" if is_time(n) else simplified(n) for n in header)
    return sorted(set(kinds) - {""})


def remember(
    session: Session, actor: Actor, dataset: Dataset, source: Source, settings: ImportSettings
) -> None:
    """Only those that differ from the dataset's own."""
    own = ImportSettings(**dataset.import_settings).model_dump()
    chosen = {name: value for name, value in settings.model_dump().items() if value != own[name]}
    if not (chosen or listed(session, dataset)):
        return
    if (key := _key(session, dataset, source, settings)) is None:
        return
    earlier = session.get(Layout, (dataset.id, key))
    did = f'Changed the options that "{dataset.name}" remembers for files like "{source.name}"'
    audit.record(session, actor, did, dataset.path, earlier.options if earlier else {}, chosen)
    if chosen:
        row = {"file": storable(source.name), "options": storable(chosen), "chosen_at": now()}
        session.merge(Layout(dataset_id=dataset.id, key=key, **row))
    elif earlier:
        session.delete(earlier)
    for old in listed(session, dataset)[_MOST_REMEMBERED:]:
        session.delete(old)


def listed(session: Session, dataset: Dataset) -> Sequence[Layout]:
    """The latest comes first."""
    query = select(Layout).filter_by(dataset_id=dataset.id).order_by(Layout.chosen_at.desc())
    return session.scalars(query).all()


def recall(session: Session, dataset: Dataset, source: Source) -> Layout | None:
    keys: dict[tuple[str | None, str | None], str | None] = {}
    for layout in listed(session, dataset):
        settings = ImportSettings(**dataset.import_settings | layout.options)
        if (way := (settings.encoding, settings.sheet)) not in keys:
            keys[way] = _key(session, dataset, source, settings)
        if keys[way] == layout.key:
            return layout
    return None


def in_words(layout: Layout) -> str:
    options = "; ".join(
        name if value is True else f"{name}: {json.dumps(value, ensure_ascii=False)}"
        for name, value in layout.options.items()
    )
    return f"Read with the options chosen for {layout.file}, which had these columns ({options})."


def forget(session: Session, actor: Actor, name: str) -> None:
    """With the dataset's own import settings, all but the column of the locations' ids."""
    dataset = datasets.find(session, actor, name, "manage", lock=True)
    session.execute(delete(Layout).filter_by(dataset_id=dataset.id))
    before, ids = dataset.import_settings, dataset.import_settings.get("columns", {}).get("id")
    dataset.import_settings = {"columns": {"id": ids}} if ids else {}
    did = f'Made "{name}" forget how its files are read'
    audit.record(session, actor, did, dataset.path, {"import_settings": before})


def _key(
    session: Session, dataset: Dataset, source: Source, settings: ImportSettings
) -> str | None:
    with suppress(InputError):
        header = read_table(source, settings.encoding, settings.sheet).names
        columns = json.dumps(columns_of(session, dataset, header))
        return hashlib.sha256(columns.encode()).hexdigest()
    return None
