"""Workbooks and Parquet, whose cells have types. Each is written out as plain text."""

import io
import re
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.formats.sheets import table_of_sheets
from forewarn.files.source import Source
from forewarn.files.table import Cells, Column, Table, text_array, tidy
from forewarn.files.unpacking import member_bytes, opened_zip

_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_CELL = re.compile(rb"""\st\s*=\s*["']s["'][^>]*>\s*<(?:\w+:)?v>([0-9]{1,9})<""")
_CELL_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)([0-9]+)["']""")


def read_workbook(source: Source, _encoding: str | None, sheet: str | None = None) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    with opened_zip(source, limits.MOST_DOCUMENT_BYTES) as archive:
        check_sheets(source.name, archive)

    def rows_of(name: str) -> list[list[str]]:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return [[cell_text(cell) for cell in row] for row in cells]

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        return table_of_sheets(source.name, book.sheet_names, rows_of, sheet)
    except InputError:
        raise
    except (CalamineError, ValueError, OverflowError):
        raise InputError(f"{source.name} is not a readable workbook. Save it again.") from None


def check_sheets(name: str, archive: zipfile.ZipFile) -> None:
    """A sheet is laid out whole in memory, so one far-off cell could claim gigabytes."""
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name} is not an xlsx workbook. Save it as xlsx or CSV.")
    # Each cell gets its own copy of a shared text.
    shared = [m for m in archive.namelist() if m.lower().endswith("sharedstrings.xml")]
    sizes = [
        len(text) for m in shared[:1] for text in _SHARED_TEXT.split(member_bytes(archive, m))[1:]
    ]
    for member in archive.namelist():
        content = member_bytes(archive, member)  # which also proves its declared size
        if b"sheetData" not in content:
            continue
        uses = (int(cell[1]) for cell in _SHARED_CELL.finditer(content))
        size = sum(sizes[use] for use in uses if use < len(sizes))
        limits.check_limit(name, size, limits.MOST_UNPACKED_BYTES, "bytes unpacked")
        rows, letters = 0, {b"A"}
        for address in _CELL_ADDRESS.finditer(content):
            rows = max(rows, int(address[2][:12]))
            letters.add(address[1])
        columns = 0
        for letter in max((text.upper() for text in letters), key=lambda t: (len(t), t))[:8]:
            columns = 26 * columns + letter - ord("A") + 1
        limits.check_limit(name, columns, limits.MOST_COLUMNS, "columns")
        limits.check_limit(name, rows * columns, limits.MOST_SHEET_CELLS, "cells in a sheet")


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if value.is_integer() else repr(value)
    if isinstance(value, datetime):
        # A spreadsheet keeps times as fractions of a day, which fall just short of the second.
        return (value + timedelta(milliseconds=500)).replace(microsecond=0).isoformat()
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min  # noqa: DTZ901
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def read_parquet(source: Source, _encoding: str | None) -> Table:
    import pyarrow.parquet

    try:
        about = pyarrow.parquet.read_metadata(pa.BufferReader(source.data))
        groups = (about.row_group(index) for index in range(about.num_row_groups))
        for amount, most, what in (
            (about.num_rows, limits.MOST_ROWS, "rows"),
            (about.num_columns, limits.MOST_COLUMNS, "columns"),
            (about.num_rows * about.num_columns, 4 * limits.MOST_CELLS, "cells"),
            (sum(g.total_byte_size for g in groups), limits.MOST_UNPACKED_BYTES, "bytes unpacked"),
        ):
            limits.check_limit(source.name, amount, most, what)
        flat = [f.name for f in about.schema.to_arrow_schema() if not pa.types.is_nested(f.type)]
        # As dictionaries, so that a long text which every row repeats is held once.
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data), read_dictionary=flat)
        table = file.read(flat, use_threads=False)
        cells = [_as_text(column) for column in table.columns]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise InputError(f"{source.name} is not a readable Parquet file.") from None
    names = [tidy(name) for name in table.column_names]
    return Table(source.name, names, cells, range(1, len(table) + 1), decimal=".")


def _as_text(column: Any) -> Cells:
    if not pa.types.is_dictionary(column.type):
        column = column.dictionary_encode()
    encoded = column.combine_chunks()
    try:
        texts = encoded.dictionary.cast(pa.string()).to_pylist()
    except pa.ArrowInvalid:  # binary, such as a geometry
        texts = ["\x1a(binary)"] * len(encoded.dictionary)
    codes = encoded.indices.cast(pa.int32()).fill_null(len(texts)).to_numpy()
    # A file's dictionary may hold texts that no row uses.
    used = Column([text or "" for text in texts] + [""], codes).take(np.arange(len(codes)))
    return pa.chunked_array([pa.DictionaryArray.from_arrays(used.codes, text_array(used.texts))])
