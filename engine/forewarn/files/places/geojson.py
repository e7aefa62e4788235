"""GeoJSON, read without GDAL, which would fetch a linked CRS and retype ids."""

import json
import re
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.formats import looks_like_json
from forewarn.files.formats.records import check_nesting
from forewarn.files.formats.typed import cell_text
from forewarn.files.places.topojson import features_of
from forewarn.files.source import Source
from forewarn.files.unpacking import as_utf8

_KIND = re.compile(rb'"type"\s*:\s*"(Feature|FeatureCollection|Topology|(Multi)?LineString)"')


def read_geojson(
    source: Source, lines: bool
) -> tuple[dict[str, list[str]], NDArray[np.object_], str | None, tuple[str, ...]] | None:
    """Properties by name, shapes, the declared CRS and notes. None if not GeoJSON or TopoJSON."""
    if not looks_like_json(source.data):
        return None
    data, _ = as_utf8(source, None)
    if not _KIND.search(data):
        return None
    limits.check_limit(source.name, len(data), limits.MOST_DOCUMENT_BYTES, "bytes")
    check_nesting(source.name, data)
    try:
        document = json.loads(data)
    except ValueError as error:
        cause = f"this is not valid JSON: {getattr(error, 'msg', 'a number is too long')}."
        raise InputError.listing(
            source.name, [Problem(cause, getattr(error, "lineno", None))]
        ) from None
    if not isinstance(document, dict):
        document = {"features": document}
    features = document.get("features", [document])
    notes: tuple[str, ...] = ()
    if document.get("type") == "Topology":
        features, notes = features_of(source.name, document, lines)
    if not isinstance(features, list) or not all(isinstance(item, dict) for item in features):
        raise InputError(f'{source.name} must have "features": an array of objects.')
    shapes = np.empty(len(features), dtype=object)
    shapes[:] = [_shape(source.name, item, number) for number, item in enumerate(features, 1)]
    crs = _crs(source.name, document.get("crs"))
    return _properties(source.name, features), shapes, crs, notes


def _shape(name: str, feature: dict[str, Any], number: int) -> Any:
    geometry = feature if "coordinates" in feature else feature.get("geometry")
    if geometry is None:
        return None
    try:
        with np.errstate(invalid="ignore"):
            return shapely.force_2d(shapely.geometry.shape(geometry))
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        shapely.errors.ShapelyError,
    ):
        raise InputError(
            f"{name}: the geometry of feature {number} is not valid GeoJSON."
        ) from None


def _properties(name: str, features: list[dict[str, Any]]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for index, feature in enumerate(features):
        given = feature.get("properties")
        properties = given if isinstance(given, dict) else {}
        if "id" in feature and not any(key.lower() == "id" for key in properties):
            properties = properties | {"id": feature["id"]}
        for key, value in properties.items():
            if key not in columns:
                size = (len(columns) + 1) * len(features)
                limits.check_limit(name, size, limits.MOST_CELLS, "properties")
                columns[key] = [""] * len(features)
            if not isinstance(value, list | dict):
                columns[key][index] = cell_text(value)
    return columns


def _crs(name: str, declared: Any) -> str | None:
    if declared is None:
        return None
    text = json.dumps(declared)
    if '"link"' not in text:
        if "CRS84" in text:
            return "EPSG:4326"
        if code := re.search(r'(?i)(EPSG|ESRI)(?::[\d.]*:|:|/0/|".*"code": "?)(\d+)', text):
            return f"{code[1].upper()}:{code[2]}"
    raise InputError(f'{name} must name its CRS by a code, such as "EPSG:27700".')
