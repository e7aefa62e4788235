"""Chooses among a workbook's sheets, and stacks several into one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.doubts import Doubt
from forewarn.files.headings import Header, familiar_names, header_of, matching, simplified
from forewarn.files.ids import is_total
from forewarn.files.table import Table, text_array
from forewarn.phrases import listed, quoted

Rows = list[list[str]]


@dataclass(frozen=True)
class _Sheet:
    name: str
    rows: Rows
    header: Header

    @property
    def is_familiar(self) -> bool:
        return len(self.header.names) > 1 and familiar_names(self.header.names) > 0

    def is_like(self, other: "_Sheet") -> bool:
        """Whether the two start with the same column."""
        starts = (next(filter(None, map(simplified, s.header.names)), "") for s in (self, other))
        return len(set(starts)) == 1

    def table(self, source: str, end: int | None = None) -> Table:
        last = self.header.last
        notes = self.header.notes(source, self.rows, range(1, len(self.rows) + 1))
        # The decimal mark is left open, since numbers that were typed as text may have either.
        body = enumerate(self.rows[last + 1 : end], last + 2)
        return Table.of_rows(source, self.header.names, body, notes=notes, tags=self.header.tags)


def table_of_sheets(
    source: str, names: Sequence[str], rows_of: Callable[[str], Rows], wanted: str | None
) -> Table:
    """The sheets that `wanted` names. By default the first with a familiar header, or the first."""
    sheets: list[_Sheet] = []
    cells = 0
    for name in names if wanted is None else _named(source, names, wanted):
        if rows := rows_of(name):
            sheets.append(_Sheet(name, rows, header_of(rows)))
            cells += len(rows) * len(rows[0])
        if wanted is not None:
            limits.check_limit(source, cells, limits.MOST_SHEET_CELLS, "cells in these sheets")
        elif sum(sheet.is_familiar for sheet in sheets) > 1 or cells > limits.MOST_SHEET_CELLS:
            break  # a second table is enough to show that there are others
    if not sheets:
        raise InputError(f"{source} is empty.")
    first = next((sheet for sheet in sheets if sheet.is_familiar), sheets[0])
    alike = [sheet for sheet in sheets if sheet.is_like(first)]
    read = [first] if wanted is None else alike if "*" in wanted else sheets
    table = read[0].table(source) if len(read) == 1 else _stacked(source, read)
    taken = [sheet.name for sheet in read]
    if not (others := [name for name in names if name not in taken]):
        return table
    note = f"{source}: sheet {listed(taken)} was read, and not {listed(others)}."
    if wanted is None:
        note += " To read another, give --sheet NAME."
        if len(alike) > 1:
            note = Doubt(f'{note} To read all that are laid out alike, give --sheet "*".')
    return replace(table, notes=(*table.notes, note))


def _named(source: str, names: Sequence[str], wanted: str) -> list[str]:
    """A wildcard passes over a sheet called "Total", which repeats the others."""
    chosen: set[str] = set()
    for pattern in [wanted] if wanted in names else wanted.split(","):
        found = [names[index] for index in matching(pattern, names)]
        if not found:
            raise InputError(
                f"{source} has no sheet {quoted(pattern)}. Give --sheet NAME: {listed(names, 20)}."
            )
        chosen |= {name for name in found if "*" not in pattern or not is_total(name)}
    return [name for name in names if name in chosen]


def _stacked(source: str, sheets: Sequence[_Sheet]) -> Table:
    """Columns are matched by name. A last one, "sheet", says where each row came from."""
    tables = [sheet.table(source, _without_footnotes(sheet)) for sheet in sheets]
    places = [_places(table.names) for table in tables]
    names: dict[tuple[str, int], str] = {}
    for table, place in zip(tables, places, strict=True):
        names |= {key: table.names[index] for key, index in place.items() if key not in names}
    lines = [line for table in tables for line in table.lines]
    limits.check_limit(source, len(names), limits.MOST_COLUMNS, "columns")
    limits.check_limit(source, len(names) * len(lines), limits.MOST_CELLS, "cells")
    columns = [
        [
            chunk
            for table, place in zip(tables, places, strict=True)
            for chunk in (
                table.cells[place[key]].chunks
                if key in place
                else [pa.nulls(len(table), pa.string())]
            )
        ]
        for key in names
    ]
    columns.append([text_array([s.name] * len(t)) for s, t in zip(sheets, tables, strict=True)])
    cells = [pa.chunked_array(chunks, pa.string()) for chunks in columns]
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    return Table(source, [*names.values(), "sheet"], cells, lines, notes=notes, sheets=len(names))


def _places(names: Sequence[str]) -> dict[tuple[str, int], int]:
    """Each column, by its name and how many before it had that name."""
    seen: dict[str, int] = {}
    places = {}
    for index, name in enumerate(map(str.casefold, names)):
        seen[name] = seen.get(name, -1) + 1
        places[name, seen[name]] = index
    return places


def _without_footnotes(sheet: _Sheet) -> int:
    """Where the table ends: before any last rows that hold one piece of prose."""
    end = len(sheet.rows)
    while end > sheet.header.last + 1:
        filled = [cell for cell in sheet.rows[end - 1] if cell.strip()]
        if len(filled) > 1 or (filled and (filled[0][0].isdigit() or " " not in filled[0])):
            break
        end -= 1
    return end
