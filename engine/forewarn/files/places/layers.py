"""Geographic files as shapes and a table of their properties, in degrees or on a plane."""

import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.formats.typed import cell_text
from forewarn.files.places.crs import DEGREES, Crs, Shapes, declared_crs, in_degrees
from forewarn.files.places.geojson import read_geojson
from forewarn.files.places.osm import highways
from forewarn.files.source import Source
from forewarn.files.table import Table, text_array, tidy
from forewarn.files.unpacking import ZIP_MAGIC, member_bytes, members, opened_zip
from forewarn.phrases import listed, quoted

_SQLITE_MAGIC = b"SQLite format 3\0"
_SHAPEFILE_MAGIC = b"\0\0\x27\x0a"
_PBF_START = re.compile(rb"\0\0..\x0a\x09OSMHeader", re.DOTALL)
_XML_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*<")


@dataclass(frozen=True, eq=False)
class Layer:
    table: Table  # its lines are the features' numbers
    shapes: Shapes  # None where a feature has no geometry
    geographic: bool


def read_layer(source: Source, *, lines: bool) -> Layer | None:
    """The layer of lines, or else of points and areas. None if this is no geographic file.

    GDAL picks a driver by a file's name and first bytes, and some drivers follow paths and URLs.
    So it sees only three binary formats, each checked here first and saved under a fixed name.
    """
    data = source.data
    if _XML_START.match(data):
        _check_size(source)
        shapes = highways(source)
        return _layer(source.name, {}, shapes, DEGREES)
    if data.startswith(_SHAPEFILE_MAGIC):
        raise InputError(
            f"{source.name} is part of a Shapefile. Zip it with its .shx, .dbf and .prj."
        )
    if data.startswith((_SQLITE_MAGIC, ZIP_MAGIC)) or _PBF_START.match(data):
        _check_size(source)
        with tempfile.TemporaryDirectory() as folder:
            if data.startswith(ZIP_MAGIC):
                return _shapefile(source, Path(folder))
            if data.startswith(_SQLITE_MAGIC):
                return _geopackage(source, Path(folder), lines)
            path = Path(folder) / "layer.osm.pbf"
            path.write_bytes(data)
            only_roads = {"layer": "lines", "columns": ["highway"], "where": "highway IS NOT NULL"}
            return _layer(
                source.name, {}, _through_gdal(source, path, "", **only_roads)[1], DEGREES
            )
    if (features := read_geojson(source, lines)) is None:
        return None
    columns, shapes, crs, notes = features
    layer = _layer(source.name, columns, shapes, declared_crs(source.name, crs))
    return replace(layer, table=replace(layer.table, notes=notes))


def _check_size(source: Source) -> None:
    limits.check_limit(source.name, len(source.data), limits.MOST_DOCUMENT_BYTES, "bytes")


def _shapefile(source: Source, folder: Path) -> Layer | None:
    with opened_zip(source, limits.MOST_DOCUMENT_BYTES) as archive:
        names = {name.lower(): name for name in members(archive)}
        mains = [name for name in names if name.endswith(".shp")]
        if not mains:
            return None
        if len(mains) > 1:
            raise InputError(
                f"{source.name} has several Shapefiles: {listed(mains)}. Zip only one."
            )
        parts = {
            ending: member_bytes(archive, names[name])
            for ending in (".shp", ".shx", ".dbf", ".cpg", ".prj")
            if (name := str(PurePosixPath(mains[0]).with_suffix(ending))) in names
        }
    if lacking := [ending for ending in (".shp", ".shx", ".dbf") if ending not in parts]:
        raise InputError(f"{source.name} lacks the Shapefile's {lacking[0]} file.")
    if not parts[".shp"].startswith(_SHAPEFILE_MAGIC):
        raise InputError(f"{source.name} has a .shp file that is not a Shapefile.")
    crs = parts.pop(".prj", b"").decode("utf-8-sig", errors="replace").strip()
    for ending, content in parts.items():
        (folder / f"layer{ending}").write_bytes(content)
    columns, shapes = _through_gdal(source, folder / "layer.shp")
    if ".cpg" not in parts:  # GDAL then assumes Latin-1, though most such files are UTF-8
        columns = {name: list(map(_as_utf8, texts)) for name, texts in columns.items()}
    return _layer(source.name, columns, shapes, declared_crs(source.name, crs or None))


def _as_utf8(text: str) -> str:
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _geopackage(source: Source, folder: Path, lines: bool) -> Layer:
    path = folder / "layer.gpkg"
    path.write_bytes(source.data)
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            schema = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master")
            for kind, name, page, sql in schema.fetchall():
                # Views and virtual tables run code, some of which opens other files.
                is_index = re.fullmatch(
                    r'(?i)CREATE VIRTUAL TABLE "?\w+"? USING rtree ?\(.*', str(sql)
                )
                if not (page or is_index or re.match(r"(?i)CREATE TRIGGER ", str(sql))):
                    raise InputError(
                        f"{source.name} has a {'view' if kind == 'view' else 'virtual table'}, "
                        f"{quoted(str(name))}. Export the layer to a GeoPackage of its own."
                    )
            query = "SELECT table_name, upper(geometry_type_name) FROM gpkg_geometry_columns"
            kinds = {str(name): str(kind) for name, kind in database.execute(query)}
    except sqlite3.Error:
        raise InputError(f"{source.name} is not a readable GeoPackage.") from None
    if source.data[68:70] != b"GP":
        raise InputError(f"{source.name} is a database, but not a GeoPackage.")
    fitting = [n for n, kind in kinds.items() if ("LINE" in kind or "CURVE" in kind) == lines]
    if len(fitting := fitting or list(kinds)) != 1:
        raise InputError(
            f"{source.name} must have one layer of {'lines' if lines else 'points or areas'}. "
            f"It has {listed(fitting) or 'none'}."
        )
    import pyogrio

    with _damage_refused(source):
        about = pyogrio.read_info(path, layer=fitting[0])
    crs = declared_crs(source.name, about["crs"])  # before GeoPandas hands it to PROJ unchecked
    # A whole-number id becomes a GeoPackage's row key.
    key = about["fid_column"] if about["fid_column"].lower() == "id" else ""
    return _layer(source.name, *_through_gdal(source, path, key, layer=fitting[0]), crs)


def _through_gdal(
    source: Source, path: Path, key: str = "", **options: Any
) -> tuple[dict[str, list[str]], Shapes]:
    """The properties by name, and the shapes. `key` names the row keys, if they are wanted."""
    import geopandas

    with _damage_refused(source):
        frame = geopandas.read_file(
            path, engine="pyogrio", force_2d=True, on_invalid="fix", datetime_as_string=True,
            fid_as_index=True, **options,
        )  # fmt: skip
        shapes = np.asarray(frame.pop("geometry").array)
    if key:
        frame[key] = frame.index
    return {name: list(map(cell_text, values.tolist())) for name, values in frame.items()}, shapes


@contextmanager
def _damage_refused(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RuntimeError, ValueError, TypeError, LookupError, shapely.errors.ShapelyError):
        raise InputError(f"{source.name} is damaged, or has shapes of an unusual kind.") from None


def _layer(name: str, columns: dict[str, list[str]], shapes: Shapes, crs: Crs | None) -> Layer:
    limits.check_limit(name, len(shapes), limits.MOST_STREET_LINES, "features")
    try:
        cells = [pa.chunked_array([text_array(texts)]) for texts in columns.values()]
        text_array(list(columns))
    except UnicodeError:
        raise InputError(f"{name} has a property that is not Unicode.") from None
    table = Table(name, list(map(tidy, columns)), cells, range(1, len(shapes) + 1), decimal=".")
    return Layer(table, *in_degrees(name, shapes, crs))
