"""SaTScan's data files: a record on each line, fields apart by spaces or tabs, and no header."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import TypeVar

import numpy as np

from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.source import Source
from forewarn.files.table import Column, Table
from forewarn.files.unpacking import as_utf8
from forewarn.phrases import counted, quoted

_Value = TypeVar("_Value")

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_LINES_SNIFFED, _BYTES_SNIFFED = 30, 8192
_MOST_FIELDS = 100


@dataclass(frozen=True)
class Dialect:
    """How a parameter file says that a data file differs from the usual."""

    delimiter: str | None = None
    skipped: int = 0  # lines at the top
    fields: tuple[int | None, ...] = ()  # the column of each field, from 0; None is a count of one
    encoding: str | None = None


USUAL = Dialect()


def ending(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".gz").removesuffix(".txt")).suffix


def first_rows(source: Source) -> list[list[str]]:
    """The start of a file, by which one that has no telling name is recognised."""
    lines = source.data[:_BYTES_SNIFFED].decode("utf-8-sig", errors="replace").splitlines()
    whole = lines if len(source.data) <= _BYTES_SNIFFED else lines[:-1]
    return [row for line in whole[:_LINES_SNIFFED] if (row := _split(line, None))]


def read_rows(source: Source, dialect: Dialect, shape: str, fewest: int, most: int = 0) -> Table:
    """Rows of `fewest` fields or more, all alike; or, given `most`, padded to that many.

    `shape` names the fields for a message. No message quotes a row, which may be a patient's.
    """
    data, notes = as_utf8(source, dialect.encoding)
    limits.check_limit(source.name, data.count(b"\n"), limits.MOST_ROWS, "rows")
    lines = re.split(r"\r\n|\r|\n", data.decode())
    delimiter = dialect.delimiter
    first = next((line for line in lines[dialect.skipped :] if line.strip()), None)
    if first is None:
        raise InputError(f"{source.name} is empty.")
    if delimiter is None and "," in first and not dialect.fields:
        delimiter = ","
    width = most or max(len(dialect.fields) or len(_split(first, delimiter)), fewest)
    limits.check_limit(source.name, width, _MOST_FIELDS, "fields on a line")
    problems: list[Problem] = []

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(lines[dialect.skipped :], dialect.skipped + 1):
            if not (row := _split(line, delimiter)):
                continue
            if dialect.fields:
                row = ["1" if f is None else row[f] for f in dialect.fields if (f or 0) < len(row)]
            if (fewest if most else width) <= len(row) <= width:
                yield number, row + [""] * (width - len(row))
            else:
                alike = "" if most or len(row) < fewest else f", and the first has {width}"
                cause = f"the line has {counted(len(row), 'field')}{alike}. Write {shape}."
                problems.append(Problem(cause, number))

    table = Table.of_rows(source.name, [""] * width, rows(), notes=notes)
    if problems:
        raise InputError.listing(source.name, problems)
    if not len(table):
        raise InputError(f"{source.name} has no rows.")
    return table


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [a or b for a, b in _FIELD.findall(line)] if '"' in line else line.split()
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return row if "".join(row).strip() else []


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
