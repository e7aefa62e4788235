"""A line list whose rows have ids is a set of cases: each id counts once, where its last row is."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.panel import Reports, places_of
from forewarn.files.counts.entries import Problems
from forewarn.files.counts.periods import Placing
from forewarn.files.counts.versions import versions_of
from forewarn.files.ids import fault_in
from forewarn.files.layout import Layout
from forewarn.files.options import ReadOptions
from forewarn.files.table import Column
from forewarn.phrases import counted


@dataclass(frozen=True, eq=False)
class Cases:
    """A row for each case. Nothing else of a line list is kept."""

    ids: list[str]
    periods: Ints
    series: list[str]  # the key of its stream, or of its stratum
    locations: list[str]

    def ids_by_cell(self, reports: Reports) -> dict[tuple[int, str, int], list[str]]:
        """By the row of `reports`, the series, and the place."""
        found: dict[tuple[int, str, int], list[str]] = {}
        rows, place = (self.periods - reports.first).tolist(), places_of(reports.locations)
        for id_, row, key, location in zip(
            self.ids, rows, self.series, self.locations, strict=True
        ):
            found.setdefault((row, key, place[location]), []).append(id_)
        return found


def one_for_each_case(
    placing: Placing, layout: Layout, options: ReadOptions, notes: list[str]
) -> tuple[Placing, Cases | None]:
    """With an `as_of`, the last row is the one known last. A case dates from when it got there."""
    if "case_id" not in layout.roles:
        return placing, None
    entries = placing.entries
    ids = _ids(placing, layout)
    versions = versions_of(entries, layout, options)
    order = np.argsort(
        np.zeros(len(entries)) if versions is None else versions.of_entry, kind="stable"
    )
    last = np.zeros(len(ids.texts), dtype=np.int64)
    last[ids.codes[order]] = order
    is_there = np.ones(len(entries), dtype=bool)
    location, stream = (c.renamed(c.texts).codes for c in (entries.location, entries.stream))
    for codes in (placing.periods[entries.time.codes], location, stream):
        is_there &= codes == codes[last[ids.codes]]
    there = order[is_there[order]]
    is_replaced = np.ones(len(entries), dtype=bool)
    is_replaced[there[np.unique(ids.codes[there], return_index=True)[1]]] = False
    if is_replaced.any():
        notes.append(
            f"{counted(int(is_replaced.sum()), 'row')} repeated a case's id: it counts once."
        )
        placing = placing.without(is_replaced)
    entries = placing.entries
    ids_, series, places = (
        [column.texts[code] for code in column.codes.tolist()]
        for column in (ids.take(~is_replaced), entries.stream, entries.location)
    )
    return placing, Cases(ids_, placing.periods[entries.time.codes], series, places)


def _ids(placing: Placing, layout: Layout) -> Column:
    entries = placing.entries
    column = entries.beside(layout.roles["case_id"]).take(np.arange(len(entries)))
    problems = Problems(entries)
    # An id may be a patient's, so it is not quoted.
    causes = {
        code: "the case's id is too long, or has a control character."
        if text
        else "the case's id is empty."
        for code, text in enumerate(column.texts)
        if not text or fault_in("id", text)
    }
    problems.add_texts(column, causes)
    problems.refuse_if_any()
    return column.renamed(column.texts)
