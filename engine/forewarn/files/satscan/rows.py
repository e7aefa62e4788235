"""SaTScan's data files: a record on each line, fields apart by spaces or tabs, and no header."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from operator import itemgetter
from pathlib import PurePosixPath
from typing import TypeVar

import numpy as np
import pyarrow as pa

from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.source import Source
from forewarn.files.table import Cells, Column, Table, text_array
from forewarn.files.unpacking import as_utf8
from forewarn.phrases import counted, quoted

_Value = TypeVar("_Value")
Record = tuple[int, list[str]]  # a line's number, and its fields
_FIELDS = itemgetter(1)

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
WHITESPACE = " "  # as a delimiter: any run of spaces and tabs
UNSPECIFIED = "unspecified"  # the date of a population that never changes
# What a field map may name besides a column, and the text that each gives for a record's number.
MADE_FIELDS = {
    "oneCount": "1",
    "generatedId": "location{}",
    "unspecifiedPopDate": UNSPECIFIED,
    "": "",
}
_LINES_SNIFFED, _BYTES_SNIFFED = 30, 8192
_MOST_FIELDS = 100
_ROWS_AT_ONCE = 2000


@dataclass(frozen=True)
class Dialect:
    """How a parameter file says that a data file differs from the usual."""

    delimiter: str | None = None
    skipped: int = 0  # lines at the top
    fields: tuple[int | str, ...] = ()  # the column of each field, from 0, or one of MADE_FIELDS
    encoding: str | None = None
    grouper: str = '"'  # around a field that holds the delimiter


USUAL = Dialect()


def ending(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".gz").removesuffix(".txt")).suffix


def first_rows(source: Source) -> list[list[str]]:
    """The start of a file, by which one that has no telling name is recognised."""
    lines = source.data[:_BYTES_SNIFFED].decode("utf-8-sig", errors="replace").splitlines()
    whole = lines if len(source.data) <= _BYTES_SNIFFED else lines[:-1]
    return list(filter(None, map(_splitter(WHITESPACE, '"'), whole[:_LINES_SNIFFED])))


def read_rows(source: Source, dialect: Dialect, shape: str, fewest: int, most: int = 0) -> Table:
    """Rows of `fewest` fields or more, all alike; or, given `most`, padded to that many.

    `shape` names the fields for a message. No message quotes a row, which may be a patient's.
    """
    if "" in dialect.fields[:fewest]:
        raise InputError(
            f"{source.name}: entry {dialect.fields.index('') + 1} of its SourceFieldMap is blank, "
            f"and is needed. Name the columns of: {shape}."
        )
    # The blanks that remain stand for covariates that are not used.
    dialect = replace(dialect, fields=tuple(field for field in dialect.fields if field != ""))
    records, notes = read_records(source, dialect)
    first = next(records, None)
    if first is None:
        raise InputError(f"{source.name} has no rows.")
    width = most or max(len(dialect.fields) or len(first[1]), fewest)
    limits.check_limit(source.name, width, _MOST_FIELDS, "fields on a line")
    problems: list[Problem] = []

    def fitted(batch: list[Record]) -> Iterator[Record]:
        for number, row in batch:
            if (fewest if most else width) <= len(row) <= width:
                yield number, row + [""] * (width - len(row))
            else:
                alike = "" if most or len(row) < fewest else f", and the first has {width}"
                cause = f"the line has {counted(len(row), 'field')}{alike}. Write {shape}."
                problems.append(Problem(cause, number))

    lines, columns, records = [], [_Coder() for _ in range(width)], chain([first], records)
    while batch := list(islice(records, _ROWS_AT_ONCE)):
        if set(map(len, map(_FIELDS, batch))) != {width}:
            batch = list(fitted(batch))
        lines += [number for number, _ in batch]
        cells = list(chain.from_iterable(map(_FIELDS, batch)))
        for index, column in enumerate(columns):
            column.add(cells[index::width])
    if problems:
        raise InputError.listing(source.name, problems)
    return Table(source.name, [""] * width, [c.cells() for c in columns], lines, notes=notes)


class _Coder:
    """Numbers a column's distinct texts. pyarrow would first take longer to import its own way."""

    def __init__(self) -> None:
        self._code_of: dict[str, int] = defaultdict(count().__next__)
        self._codes = array("i")

    def add(self, texts: list[str]) -> None:
        self._codes.extend(map(self._code_of.__getitem__, texts))

    def cells(self) -> Cells:
        codes = pa.Array.from_buffers(
            pa.int32(), len(self._codes), [None, pa.py_buffer(self._codes)]
        )
        texts = text_array(list(self._code_of))
        return pa.chunked_array([pa.DictionaryArray.from_arrays(codes, texts)])


def read_records(source: Source, dialect: Dialect) -> tuple[Iterator[Record], tuple[str, ...]]:
    """The number and the fields of each line that is not blank; and what a user should know."""
    data, notes = as_utf8(source, dialect.encoding)
    limits.check_limit(source.name, data.count(b"\n"), limits.MOST_ROWS, "rows")
    text = data.decode().replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")[dialect.skipped :]
    first = next((line for line in lines if line.strip()), None)
    if first is None:
        raise InputError(f"{source.name} is empty.")
    delimiter = dialect.delimiter or _guessed_delimiter(first, dialect)
    plain = delimiter == WHITESPACE and dialect.grouper not in text
    split = str.split if plain else _splitter(delimiter, dialect.grouper)
    records = filter(_FIELDS, enumerate(map(split, lines), dialect.skipped + 1))
    return (_mapped(records, dialect.fields) if dialect.fields else records), notes


def _guessed_delimiter(line: str, dialect: Dialect) -> str:
    """A comma outside quotation marks, unless spaces give all the columns of a field map."""
    mark = re.escape(dialect.grouper)
    if "," not in re.sub(f"{mark}[^{mark}]*{mark}", "", line):
        return WHITESPACE
    columns = [field for field in dialect.fields if isinstance(field, int)]
    spaced = _splitter(WHITESPACE, dialect.grouper)(line)
    return WHITESPACE if columns and max(columns) < len(spaced) else ","


def _splitter(delimiter: str, grouper: str) -> Callable[[str], list[str]]:
    """From a line to its fields. A blank line has none."""
    mark = re.escape(grouper)
    field = re.compile(rf"{mark}((?:[^{mark}]|{mark}{mark})*){mark}|(\S+)")

    def by_spaces(line: str) -> list[str]:
        return [a.replace(2 * grouper, grouper) or b for a, b in field.findall(line)]

    def by_delimiter(line: str) -> list[str]:
        reader = csv.reader([line], delimiter=delimiter, quotechar=grouper, skipinitialspace=True)
        try:
            row = next(reader, [])
        except csv.Error:
            return [line]
        return row if "".join(row).strip() else []

    return by_spaces if delimiter == WHITESPACE else by_delimiter


def _mapped(records: Iterator[Record], fields: tuple[int | str, ...]) -> Iterator[Record]:
    """A column that a line lacks is left out, and so the line is too short."""
    for record, (number, row) in enumerate(records, 1):
        there = (field for field in fields if isinstance(field, str) or field < len(row))
        yield (
            number,
            [MADE_FIELDS[f].format(record) if isinstance(f, str) else row[f] for f in there],
        )


def parsed(table: Table, index: int, parse: Callable[[str], _Value]) -> list[_Value]:
    """The value of each distinct text in a column. `parse` raises ValueError with the cause."""
    column, values, causes = table.column(index), [], {}
    for code, text in enumerate(column.texts):
        try:
            values.append(parse(text))
        except ValueError as error:
            causes[code] = f"{quoted(text)} {error}"
    refuse(table, column, causes)
    return values


def refuse(table: Table, column: Column, causes: dict[int, str]) -> None:
    """Raise for the rows whose text, by its code, has a cause."""
    if causes:
        rows = np.flatnonzero(np.isin(column.codes, list(causes)))
        problems = [Problem(causes[column.codes[row]], table.lines[row]) for row in rows[:100]]
        raise InputError.listing(table.source, problems, len(rows))


def amount(text: str) -> float:
    if not NUMBER.fullmatch(text) or not 0 <= float(text) < 1e15:
        raise ValueError("is not a number of zero or more.")
    return float(text)
