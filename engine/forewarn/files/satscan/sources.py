"""The import wizard's dBase, Shapefile and Excel sources, as comma-separated text.

A record becomes a line, so the readers of text serve them, and a message's line is its record.
"""

import csv
import io
import struct
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import shapely

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.formats.typed import cell_text, check_sheets
from forewarn.files.satscan.rows import NUMBER
from forewarn.files.source import Source
from forewarn.files.unpacking import ZIP_MAGIC, opened_zip

_SHAPEFILE_MAGIC = b"\0\0\x27\x0a"
_DBASE_HEADER = struct.Struct("<4xIHH20x")  # records, bytes before the first, bytes in each
_DBASE_FIELD = struct.Struct("<11xc4xB15x")  # type and width
_END_OF_FIELDS, _DELETED = 0x0D, b"*"


def from_workbook(path: Path) -> Source:
    """Its first sheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    source = Source.of(path)
    if source.data.startswith(ZIP_MAGIC):
        with opened_zip(source, limits.MOST_DOCUMENT_BYTES) as archive:
            check_sheets(source.name, archive)
    try:
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(source.data)).get_sheet_by_index(0)
        cells = sheet.to_python(skip_empty_area=False)
    except (CalamineError, ValueError, OverflowError):
        raise InputError(f"{source.name} is not a readable workbook. Save it again.") from None
    return _as_text(source.name, ([_workbook_text(cell) for cell in row] for row in cells))


def from_dbase(path: Path) -> Source:
    return _as_text(path.name, _dbase_records(path))


def from_shapefile(path: Path) -> Source:
    """Each record starts with x and y: a point's own, or another shape's centroid."""
    points, records = _shapefile_points(path), _dbase_records(_beside(path, ".dbf"))
    if len(points) != len(records):
        raise InputError(
            f"{path.name} has {len(points):,} shapes, and its .dbf has {len(records):,} records."
        )
    pairs = zip(points, records, strict=True)
    return _as_text(path.name, (point + record if record else [] for point, record in pairs))


def _as_text(name: str, records: Iterable[Sequence[str]]) -> Source:
    text = io.StringIO()
    csv.writer(text).writerows([" ".join(cell.splitlines()) for cell in row] for row in records)
    return Source(text.getvalue().encode(), name)


def _workbook_text(cell: Any) -> str:
    return f"{cell.year}/{cell.month}/{cell.day}" if isinstance(cell, date) else cell_text(cell)


def _beside(path: Path, ending: str) -> Path:
    capitals = path.with_suffix(ending.upper())
    return capitals if capitals.exists() else path.with_suffix(ending)


def _dbase_records(path: Path) -> list[list[str]]:
    """dBase III and IV: a header, then records of fixed width. A deleted record has no fields."""
    data, fields, edge = Source.of(path).data, [], 1
    try:
        count, start, size = _DBASE_HEADER.unpack_from(data)
        at = _DBASE_HEADER.size
        while data[at] != _END_OF_FIELDS:
            kind, width = _DBASE_FIELD.unpack_from(data, at)
            fields.append((kind, edge, edge + width))
            at, edge = at + _DBASE_FIELD.size, edge + width
    except (struct.error, IndexError):
        fields = []
    if not fields or edge > size or at >= start or start + count * size > len(data):
        raise InputError(f"{path.name} is not a dBase file, or is cut short. See its SourceType.")
    limits.check_limit(path.name, count, limits.MOST_ROWS, "rows")
    encoding = _dbase_encoding(path, data[start:])
    records = (data[at : at + size] for at in range(start, start + count * size, size))
    return [
        []
        if record.startswith(_DELETED)
        else [_dbase_text(kind, record[a:b].decode(encoding, "replace")) for kind, a, b in fields]
        for record in records
    ]


def _dbase_encoding(path: Path, records: bytes) -> str:
    """As a .cpg file says; or else UTF-8 if it can be, and Windows' Western encoding if not."""
    page = _beside(path, ".cpg")
    declared = Source.of(page).data.decode("ascii", "ignore").strip() if page.is_file() else ""
    for encoding in (f"cp{declared}", declared, "utf-8"):
        try:
            records.decode(encoding)
        except (LookupError, ValueError):
            continue
        return encoding
    return "cp1252"


def _dbase_text(kind: bytes, text: str) -> str:
    text = text.strip(" \0")
    if kind == b"D" and len(text) == len("YYYYMMDD"):
        return f"{text[:4]}/{text[4:6]}/{text[6:]}"
    if kind in b"NF" and "." in text and NUMBER.fullmatch(text):
        return cell_text(float(text))  # so that 7.000 is the id 7
    return text


def _shapefile_points(path: Path) -> list[list[str]]:
    from pyogrio.raw import read

    shapes = Source.of(path).data
    # GDAL picks a driver by a file's first bytes, and some drivers follow paths and URLs.
    if not shapes.startswith(_SHAPEFILE_MAGIC):
        raise InputError(f"{path.name} is not a Shapefile. See its SourceType.")
    index = Source.of(_beside(path, ".shx")).data
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "layer.shp").write_bytes(shapes)
        Path(folder, "layer.shx").write_bytes(index)
        try:
            centres = shapely.centroid(shapely.from_wkb(read(Path(folder, "layer.shp"))[2]))
        except (RuntimeError, ValueError, shapely.errors.ShapelyError):
            raise InputError(f"{path.name} is damaged, or has shapes of an unusual kind.") from None
    return [[repr(point.x), repr(point.y)] if point else ["", ""] for point in centres]
