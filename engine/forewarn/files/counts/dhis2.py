"""What DHIS2's exports hold besides counts: deleted values, answers, and categories."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools
from forewarn.files.counts.entries import Entries
from forewarn.files.counts.periods import Placing
from forewarn.files.headings import simplified
from forewarn.files.layout import Layout
from forewarn.files.numbers import is_blank, is_count_like
from forewarn.files.options import ReadOptions
from forewarn.files.table import Column
from forewarn.phrases import listed

_ANSWER = re.compile(r"true|false|yes|no", re.IGNORECASE)
_CATEGORIES = ("categoryoptioncombo", "attributeoptioncombo")


@dataclass(frozen=True)
class Part:
    """One category of a count. A later export may correct it and leave the others unsaid."""

    location: str
    period: int
    stream: str
    category: str
    value: int | None  # None where it was deleted


def without_deleted(entries: Entries, layout: Layout, notes: list[str]) -> Entries:
    """In DHIS2 they stay, with their counts rubbed out: each may take back a stored count."""
    if (deleted := _deleted(entries, layout)) is None:
        return entries
    notes.append(f"{entries.describe(deleted)} not counted: marked as deleted.")
    if not is_export(layout):
        return entries.without(deleted)
    count = entries.count
    codes = np.where(deleted, np.int32(len(count.texts)), count.codes)
    rubbed = Column([*count.texts, "NA"], codes, count.unmentioned)
    return replace(entries, count=rubbed.take(np.arange(len(entries))))


def _deleted(entries: Entries, layout: Layout) -> Bools | None:
    for index in layout.named("deleted"):
        column = entries.beside(index)
        if (deleted := column.where(lambda text: text.lower() in ("true", "yes", "t", "1"))).any():
            is_flag = all(re.fullmatch(r"(?i)|true|false|yes|no|[tf01]", t) for t in column.texts)
            return deleted if is_flag else None
    return None


def is_export(layout: Layout) -> bool:
    return "stream" in layout.roles and simplified(layout.names()["stream"]) == "dataelement"


def without_answers(entries: Entries, layout: Layout, notes: list[str]) -> Entries:
    """Leave out the streams that hold yes or no, or in DHIS2 any text, and never a number."""
    if "stream" not in layout.roles or all(map(str.isdigit, entries.count.texts)):
        return entries

    def is_answer(text: str) -> bool:
        is_text = is_export(layout) and not (is_count_like(text) or is_blank(text))
        return bool(_ANSWER.fullmatch(text)) or (is_text and text.lower() != "suppressed")

    if not (answers := entries.count.where(is_answer)).any():
        return entries
    streams, size = entries.stream.codes, len(entries.stream.texts)
    numbers = np.bincount(streams, entries.count.where(is_count_like), size)
    unwanted = (np.bincount(streams, answers, size) > 0) & (numbers == 0)
    if names := [entries.stream.texts[code] for code in np.flatnonzero(unwanted).tolist()]:
        notes.append(f"left out, as they hold answers and not counts: {listed(sorted(names))}.")
    return entries.without(unwanted[streams])


def parts_apart(
    placing: Placing, numbers: Mapping[str, float], layout: Layout, options: ReadOptions
) -> tuple[Placing, tuple[Part, ...]]:
    """Without the deleted rows; and every row as a part."""
    if not is_export(layout):
        return placing, ()
    entries, names = placing.entries, list(map(simplified, layout.table.names))
    deleted = _deleted(entries, layout)
    values = np.array([numbers[text] for text in entries.count.texts])
    periods, counts = placing.periods[entries.time.codes], values[entries.count.codes]
    columns = [entries.beside(names.index(name)) for name in _CATEGORIES if name in names]
    is_plain = placing.slots_in_period.max() == 1 and "as_of" not in layout.roles
    parts: tuple[Part, ...] = ()
    if is_plain and not options.cumulative and (columns or deleted is not None):
        parts = tuple(
            Part(
                entries.location.at(entry),
                period,
                entries.stream.at(entry),
                "/".join(column.at(entry) for column in columns),
                None if deleted is not None and deleted[entry] else int(count),
            )
            for entry, (period, count) in enumerate(
                zip(periods.tolist(), counts.tolist(), strict=True)
            )
        )
    # With nothing else to lay out, they stay, as missing counts.
    return placing if deleted is None or deleted.all() else placing.without(deleted), parts
