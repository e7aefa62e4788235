"""JSON and JSON Lines: one object for each row."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.source import Source
from forewarn.files.table import Table, text_array, tidy
from forewarn.files.unpacking import as_utf8
from forewarn.phrases import quoted

_BATCH = 20_000
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_MARKS = bytes(set(range(256)) - set(b'[]{}"'))
_UNMENTIONED = object()


class _RepeatedKeyError(ValueError):
    pass


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise _RepeatedKeyError
    return fields


# Numbers stay as they were written, so that an id is never rounded.
_DECODER = json.JSONDecoder(
    parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=_object
)


def read_json(source: Source, encoding: str | None) -> Table:
    data, notes = as_utf8(source, encoding)
    if not data or data.isspace():
        raise InputError(f"{source.name} is empty.")
    check_nesting(source.name, data)
    if re.match(rb"\s*\{[^\n]*\}\s*\n\s*\S", data):
        records = _lines(source.name, data)
    else:
        limits.check_limit(source.name, len(data), limits.MOST_DOCUMENT_BYTES, "bytes of JSON")
        records = enumerate(_items(source.name, _parsed(source.name, data.decode(), 1)), 1)
    columns, lines = _columns(source.name, records)
    names = [tidy(name.encode(errors="replace").decode()) for name in columns]
    cells = [pa.chunked_array(chunks, pa.string()) for chunks in columns.values()]
    return Table(source.name, names, cells, lines, decimal=".", notes=notes)


def check_nesting(name: str, data: bytes) -> None:
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = data.translate(None, _NOT_MARKS).replace(b'""', b"")
    brackets = np.frombuffer(_STRING.sub(b"", marks).translate(None, _NOT_BRACKETS), np.uint8)
    # Of the four brackets, only the opening ones have bit 1 set. A depth that wraps round in
    # one byte has passed the limit on its way.
    depths = np.cumsum((brackets & 2).view(np.int8) - 1, dtype=np.int8)
    limits.check_limit(name, int(depths.max(initial=0)), limits.MOST_NESTING, "levels of nesting")


def _parsed(name: str, text: str, line: int) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        problem = Problem(
            f"this is not valid JSON: {error.msg} (column {error.colno}).", line + error.lineno - 1
        )
    except _RepeatedKeyError:
        problem = Problem("an object has the same key twice.", None if "\n" in text else line)
    raise InputError.listing(name, [problem])


def _lines(name: str, data: bytes) -> Iterable[tuple[int, Any]]:
    limits.check_limit(name, data.count(b"\n"), limits.MOST_ROWS, "rows")
    for line, raw in enumerate(io.BytesIO(data), 1):
        if text := raw.decode().strip():
            yield line, _parsed(name, text, line)


def _items(name: str, document: Any) -> list[Any]:
    """An array, the one array that an object wraps, or a single record."""
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        raise InputError(f"{name} must hold an array of objects, one for each row.")
    if isinstance(document.get("headers"), list) and isinstance(document.get("rows"), list):
        return _analytics_rows(name, document["headers"], document["rows"])
    arrays = [v for v in document.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    if len(arrays) != 1:
        return [document]
    # DHIS2 gives the period and the place once, beside the array, when all rows share them.
    shared = {key: document[key] for key in ("period", "orgUnit") if key in document}
    return [shared | item if isinstance(item, dict) else item for item in arrays[0]]


def _analytics_rows(name: str, headers: list[Any], rows: list[Any]) -> list[Any]:
    """DHIS2's analytics: the headers once, then an array for each row."""
    names = [str(h.get("column", h.get("name")) if isinstance(h, dict) else h) for h in headers]
    if len(set(names)) < len(names):
        raise InputError(f"{name} has two headers with the same name.")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            cause = f"each row must be an array of {len(names)} values, one for each header."
            raise InputError.listing(name, [Problem(cause, number)])
    return [dict(zip(names, row, strict=True)) for row in rows]


def _columns(
    name: str, records: Iterable[tuple[int, Any]]
) -> tuple[dict[str, list[pa.Array]], list[int]]:
    columns: dict[str, list[pa.Array]] = {}
    lines: list[int] = []
    remaining: Iterator[tuple[int, Any]] = iter(records)
    while batch := list(islice(remaining, _BATCH)):
        if odd := [line for line, item in batch if not isinstance(item, dict)]:
            cause = 'each row must be an object, such as {"location": "A", "time": ...}.'
            raise InputError.listing(name, [Problem(cause, line) for line in odd])
        for key in dict.fromkeys(chain.from_iterable(item for _, item in batch)):
            if key not in columns:
                limits.check_limit(name, len(columns) + 1, limits.MOST_COLUMNS, "columns")
                columns[key] = [pa.nulls(len(lines), pa.string())]
                limits.check_limit(name, len(columns) * len(lines), 4 * limits.MOST_CELLS, "cells")
        lines += [line for line, _ in batch]
        limits.check_limit(name, len(columns) * len(lines), 4 * limits.MOST_CELLS, "cells")
        for key, chunks in columns.items():
            values = [item.get(key, _UNMENTIONED) for _, item in batch]
            try:
                chunks.append(text_array([v if type(v) is str else _text(v) for v in values]))
            except UnicodeError:
                raise InputError(f"{name}: a value of {quoted(key)} is not Unicode.") from None
    return columns, lines


def _text(value: Any) -> str | None:
    if value is _UNMENTIONED:
        return None
    if value is None:
        return ""
    # The control character has an array or object refused wherever its column is used.
    return str(value).lower() if isinstance(value, bool) else "\x1a(nested JSON)"
