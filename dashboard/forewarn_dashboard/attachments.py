"""Responses that a browser saves as files."""

import json
from collections.abc import Iterable, Sequence

import numpy as np
from flask import Response

from forewarn.data.results import Json
from forewarn.files.writing import csv_cell

_MARK_OF_UTF8 = "\ufeff"  # without it, Excel garbles accents


def as_csv(
    name: str, columns: Sequence[str], rows: Iterable[Sequence[object]], line_end: str = "\r\n"
) -> Response:
    lines = [",".join(map(_cell, row)) + line_end for row in (columns, *rows)]
    return attachment(f"{name}.csv", "text/csv", [_MARK_OF_UTF8, *lines])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{round(value, 3):.15g}"
    return "" if value is None else csv_cell(str(value))


def as_geojson(name: str, content: Json) -> Response:
    return attachment(f"{name}.geojson", "application/geo+json", [json.dumps(content)])


def attachment(filename: str, media_type: str, pieces: Iterable[str]) -> Response:
    response = Response(pieces, mimetype=media_type)
    response.headers.set("Content-Disposition", "attachment", filename=filename)
    return response
