"""Turns bytes into a table of text. A new format is one module, and one line in `_FORMATS`."""

import re
from collections.abc import Callable
from pathlib import PurePosixPath

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.formats.delimited import read_delimited
from forewarn.files.formats.records import read_json
from forewarn.files.formats.typed import read_parquet, read_workbook
from forewarn.files.source import Source
from forewarn.files.table import Table
from forewarn.files.unpacking import ZIP_MAGIC, gunzipped, member_bytes, members, opened_zip
from forewarn.phrases import listed

Reader = Callable[[Source, str | None], Table]  # given the source and its encoding, if known

# Each reader, with a pattern for its media types and the endings of its files' names.
_FORMATS: tuple[tuple[Reader, str, tuple[str, ...]], ...] = (
    (read_delimited, r"\w+/(x-)?(csv|tsv|tab-separated-values)", (".csv", ".tsv", ".tab")),
    (read_json, r"\w+/.*json.*", (".json", ".jsonl", ".ndjson")),
    (read_workbook, r".*spreadsheet.*", (".xlsx", ".xlsm")),
    (read_parquet, r".*parquet", (".parquet",)),
)
_OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"
_LEAFLET = re.compile(
    r".*\.(pdf|docx?|rtf|html?|md|png|jpe?g)|(.*/)?(read.?me|licen[cs]e|info|liesmich)(\.txt)?",
    re.IGNORECASE,
)


def read_table(source: Source, encoding: str | None = None, sheet: str | None = None) -> Table:
    source = _unzipped(gunzipped(source))
    reader = _reader(source)
    is_book = reader is read_workbook
    table = read_workbook(source, encoding, sheet) if is_book else reader(source, encoding)
    limits.check_limit(source.name, len(table), limits.MOST_ROWS, "rows")
    return table


def ending(source: Source) -> str:
    return PurePosixPath(source.name.lower().removesuffix(".gz")).suffix


def looks_like_json(data: bytes) -> bool:
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return re.match(rb'\s*(\[\s*[\[{\]"\d]|\{\s*["}])', start) is not None


def _reader(source: Source) -> Reader:
    # No text starts with these bytes, so they outrank a wrong label.
    if source.data.startswith(ZIP_MAGIC):
        return read_workbook
    if source.data.startswith(b"PAR1\x15"):
        return read_parquet
    if source.data.startswith(_OLD_OFFICE_MAGIC):
        raise InputError(
            f"{source.name} is an old or password-protected workbook. Save it as xlsx or CSV."
        )
    media_type = (source.media_type or "").partition(";")[0].strip().lower()
    if media_type.startswith("multipart/"):
        raise InputError(
            f"{source.name} is a form. Send the file itself as the body, "
            "as curl does with --data-binary @FILE."
        )
    for reader, media_types, _ in _FORMATS:
        if re.fullmatch(media_types, media_type):
            return reader
    for reader, _, endings in _FORMATS:
        if ending(source) in endings:
            return reader
    return read_json if looks_like_json(source.data) else read_delimited


def _unzipped(source: Source) -> Source:
    """The one table in a zip archive. A workbook is an archive too, and is left whole."""
    if not source.data.startswith(ZIP_MAGIC):
        return source
    with opened_zip(source, limits.MOST_UNPACKED_BYTES) as archive:
        names = members(archive)
        if "[Content_Types].xml" in names or "mimetype" in names:
            return source
        names = [name for name in names if not _LEAFLET.fullmatch(name)] or names
        if len(names) != 1:
            raise InputError(f"{source.name} must hold one file. It has {listed(names) or 'none'}.")
        return Source(member_bytes(archive, names[0]), f"{source.name}/{listed(names)[1:-1]}")
