"""CSV and its relatives. pyarrow reads a regular file; Python's `csv` explains any other."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from forewarn.errors import MOST_PROBLEMS_SHOWN, InputError, Problem
from forewarn.files import limits
from forewarn.files.headings import ROWS_SEARCHED_FOR_HEADER, familiar_names, header_of
from forewarn.files.source import Source
from forewarn.files.table import Table, tidy
from forewarn.files.unpacking import as_utf8
from forewarn.phrases import counted

_DELIMITERS = ",;\t|"
_SAMPLE_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 22
_MOST_DICTIONARY_COLUMNS = 16
_LINE_END = re.compile(rb"\r\n|\r|\n")
_CUT_VALUE = re.compile(r"\d+[-/.][\d\W]*(T.*)?")
_FOOTNOTE = re.compile(r"#|---|\W*[^\W\d].*[\s:]")

csv.field_size_limit(max(csv.field_size_limit(), _BLOCK_BYTES))  # a polygon is one long cell


def read_delimited(source: Source, encoding: str | None) -> Table:
    data, notes = as_utf8(source, encoding)
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    if not sample.strip():
        raise InputError(f"{source.name} is empty.")
    declared = re.match(r'"?sep=(.)"?\s*\n', sample)
    delimiters = declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS
    heads = {delimiter: _first_rows(sample, delimiter) for delimiter in delimiters}
    delimiter = max(heads, key=lambda d: _fit([row for _, row in heads[d]]))
    rows = [row for _, row in heads[delimiter]]
    header, ends = header_of(rows), [line for line, _ in heads[delimiter]]
    line, names = ends[header.last], header.names
    limits.check_limit(source.name, len(names), limits.MOST_COLUMNS, "columns")
    notes += header.notes(source.name, rows, ends, bool(declared))

    start = _after_line(data, line)
    lines = _count_lines(data, start)
    limits.check_limit(source.name, lines, limits.MOST_ROWS, "rows")
    cells = None if f'{delimiter} "' in sample else _regular(data, start, delimiter, len(names))
    # Fewer rows than lines means that a quote spans lines, and may have swallowed rows.
    if cells is not None and len(cells[0]) == lines:
        table = Table(source.name, list(map(tidy, names)), cells, range(line + 1, line + 1 + lines))
    else:
        found: list[str] = []
        checked = _checked_rows(source.name, data[start:], delimiter, names, line, found)
        table = Table.of_rows(source.name, names, checked)
        notes += tuple(found)
    return replace(table, delimiter=delimiter, notes=notes, tags=header.tags)


def _first_rows(sample: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Each row with the line on which it ends."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, row) for row in islice(reader, ROWS_SEARCHED_FOR_HEADER)]


def _fit(rows: list[list[str]]) -> tuple[bool, int, int]:
    """How well a delimiter splits the rows: into a header, and rows as wide as it."""
    header = header_of(rows).names
    if len(header) < 2:
        return False, 0, 0
    return familiar_names(header) > 0, Counter(map(len, rows))[len(header)], len(header)


def _after_line(data: bytes, line: int) -> int:
    end = next(islice(_LINE_END.finditer(data), line - 1, None), None)
    return end.end() if end else len(data)


def _count_lines(data: bytes, start: int) -> int:
    ends = data.count(b"\n", start)
    if data.find(b"\r", start) >= 0:
        ends += data.count(b"\r", start) - data.count(b"\r\n", start)
    return ends + (start < len(data) and not data.endswith((b"\n", b"\r")))


def _regular(data: bytes, start: int, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The columns, if every row has `width` cells."""
    names = [str(index) for index in range(width)]
    is_narrow = width <= _MOST_DICTIONARY_COLUMNS
    kind = pa.dictionary(pa.int32(), pa.string()) if is_narrow else pa.string()
    block = _BLOCK_BYTES if is_narrow else 8 * _BLOCK_BYTES
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=block),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, kind), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def _checked_rows(
    source: str, body: bytes, delimiter: str, names: list[str], above: int, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Rows as wide as the header. Only empty cells and footnotes may differ from it.

    No message quotes a row, which may be about a patient.
    """
    text = io.TextIOWrapper(io.BytesIO(body), "utf-8", newline="")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
    width = len(names)
    named = max((index + 1 for index, name in enumerate(names) if name.strip()), default=0)
    problems: list[Problem] = []
    footnotes: list[Problem] = []
    line = following = above + 1
    try:
        for row in reader:
            line, following = following, above + reader.line_num + 1
            if not "".join(row).strip():
                continue
            if named <= len(row) and not "".join(row[width:]).strip():
                problems += footnotes  # a row follows them, so they were not footnotes
                footnotes.clear()
                yield line, row if len(row) == width else (row + [""] * width)[:width]
            elif not row[0].startswith("#") or len(row) > 1:
                is_prose = _FOOTNOTE.match(row[0]) and not any(map(_CUT_VALUE.fullmatch, row[1:]))
                problem = Problem(_ragged(len(row), width, delimiter), line)
                (footnotes if len(row) < width and (is_prose or footnotes) else problems).append(
                    problem
                )
            if len(problems) > MOST_PROBLEMS_SHOWN:
                raise InputError.listing(source, problems[:MOST_PROBLEMS_SHOWN])
    except csv.Error:
        cause = 'a quotation mark is not closed at its cell\'s end. Write "" for one in a cell.'
        problems.append(Problem(cause, following))
    if problems:
        raise InputError.listing(source, problems)
    if footnotes:
        notes.append(f"{source}: the text from line {footnotes[0].line} on was left out.")


def _ragged(cells: int, width: int, delimiter: str) -> str:
    remedy = (
        f"Put quotation marks round a cell that holds {delimiter!r}."
        if cells > width
        else "The row may have been cut short."
    )
    return f"the row has {counted(cells, 'cell')} and the header has {width}. {remedy}"
