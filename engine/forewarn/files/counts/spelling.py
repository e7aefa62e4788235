"""Joins a name's spellings, which would otherwise split a series and leave false zeros in it."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from forewarn.data.panel import DEFAULT_STREAM
from forewarn.files.counts.entries import Entries
from forewarn.files.ids import is_total, near_twins, respelt, spellings
from forewarn.files.layout import Layout
from forewarn.files.table import Column
from forewarn.phrases import listed


def with_locations_joined(entries: Entries, layout: Layout, notes: list[str]) -> Entries:
    """For when there are no known locations to go by."""
    keys = [
        entries.time,
        entries.stream,
        *map(entries.beside, layout.named("trait") + layout.strata),
    ]
    location = _joined("location", entries.location, keys, not layout.counts, notes)
    return replace(entries, location=location)


def with_streams_joined(
    entries: Entries, known: Collection[str], layout: Layout, notes: list[str]
) -> Entries:
    given = [text or DEFAULT_STREAM for text in entries.stream.texts]
    names = respelt(given, known)
    if matched := sorted({text for text, name in zip(given, names, strict=True) if text != name}):
        notes.append(f"matched to known streams that differ in case or spaces: {listed(matched)}.")
    if (totals := [name for name in names if is_total(name)]) and len(names) > 1:
        notes.append(f"stream {listed(totals)} looks like the total of the others.")
    stream = Column(names, entries.stream.codes)
    if set(names) - set(known):
        keys = [entries.time, entries.location, *map(entries.beside, layout.strata)]
        stream = _joined("stream", stream, keys, not layout.counts, notes)
    return replace(entries, stream=stream)


def _joined(
    what: str, column: Column, others: list[Column], is_list: bool, notes: list[str]
) -> Column:
    """Spellings that both give a count for one time, place and group are different things."""
    if groups := spellings(column.texts):
        column = column.renamed(column.texts)
        code_of = {text: code for code, text in enumerate(column.texts)}
        leader, uses = np.arange(len(column.texts)), np.bincount(column.codes)
        for group in groups:
            codes = np.array([code_of[text] for text in group])
            leader[codes] = codes[uses[codes].argmax()]
        if not is_list:
            rows = np.isin(leader, leader[leader != np.arange(len(leader))])[column.codes]
            keys = np.unique(np.column_stack([c.codes[rows] for c in (column, *others)]), axis=0)
            keys[:, 0] = leader[keys[:, 0]]
            shared, sizes = np.unique(keys, axis=0, return_counts=True)
            apart = np.isin(leader, shared[sizes > 1, 0])
            leader[apart] = np.flatnonzero(apart)
        names = [column.texts[code] for code in leader.tolist()]
        if moved := [text for text, name in zip(column.texts, names, strict=True) if text != name]:
            usual = listed([names[code_of[text]] for text in moved])
            notes.append(f"{what} {listed(moved)} was taken for another spelling of {usual}.")
        column = Column(names, column.codes)
    notes += near_twins(f"{what}s", column.texts)
    return column
