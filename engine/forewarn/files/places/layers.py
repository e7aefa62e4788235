"""Geographic files as shapes and a table of their properties, in degrees or on a plane."""

import re
import sqlite3
import tempfile
import warnings
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.formats.typed import cell_text
from forewarn.files.places.geojson import read_geojson
from forewarn.files.places.osm import highways
from forewarn.files.source import Source
from forewarn.files.table import Table, text_array, tidy
from forewarn.files.unpacking import ZIP_MAGIC, member_bytes, members, opened_zip
from forewarn.phrases import listed, quoted

Shapes = NDArray[np.object_]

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
        return _layer(source.name, {}, shapes, "EPSG:4326")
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
                source.name, {}, _through_gdal(source, path, **only_roads)[1], "EPSG:4326"
            )
    features = read_geojson(source)
    return None if features is None else _layer(source.name, *features)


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
    columns, shapes, _ = _through_gdal(source, folder / "layer.shp")
    if ".cpg" not in parts:  # GDAL then assumes Latin-1, though most such files are UTF-8
        columns = {name: list(map(_as_utf8, texts)) for name, texts in columns.items()}
    return _layer(source.name, columns, shapes, crs or None)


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
    return _layer(source.name, *_through_gdal(source, path, layer=fitting[0]))


def _through_gdal(
    source: Source, path: Path, **options: Any
) -> tuple[dict[str, list[str]], Shapes, str | None]:
    import pyogrio.errors
    import pyogrio.raw

    try:
        with warnings.catch_warnings(action="ignore"):
            about, ids, geometries, fields = pyogrio.raw.read(
                path, force_2d=True, return_fids=True, datetime_as_string=True, **options
            )
            key = (
                pyogrio.read_info(path, layer=options["layer"])["fid_column"]
                if path.suffix == ".gpkg"
                else ""
            )
        shapes = shapely.from_wkb(geometries, on_invalid="fix")
    except (RuntimeError, ValueError, TypeError, IndexError, shapely.errors.ShapelyError):
        raise InputError(f"{source.name} is damaged, or has shapes of an unusual kind.") from None
    named = dict(zip(about["fields"].tolist(), fields, strict=True))
    if key.lower() == "id":  # a whole-number id becomes a GeoPackage's row key
        named[key] = ids
    columns = {name: list(map(cell_text, values.tolist())) for name, values in named.items()}
    return columns, np.atleast_1d(shapes), about["crs"]


def _layer(name: str, columns: dict[str, list[str]], shapes: Shapes, crs: str | None) -> Layer:
    limits.check_limit(name, len(shapes), limits.MOST_STREET_LINES, "features")
    try:
        cells = [pa.chunked_array([text_array(texts)]) for texts in columns.values()]
        text_array(list(columns))
    except UnicodeError:
        raise InputError(f"{name} has a property that is not Unicode.") from None
    table = Table(name, list(map(tidy, columns)), cells, range(1, len(shapes) + 1), decimal=".")
    return Layer(table, *in_degrees(name, shapes, crs))


def in_degrees(name: str, shapes: Shapes, crs: str | None) -> tuple[Shapes, bool]:
    """The shapes in longitude and latitude, and True; or as they are, if they are on a plane."""
    if crs is not None and crs != "EPSG:4326":
        system = _system(name, crs)
        if system.is_engineering:
            return shapes, False
        if not system.name.lower().startswith("undefined"):
            shapes = _reprojected(name, shapes, system)
        else:
            crs = None
    x, y = np.abs(shapely.get_coordinates(shapes)).T
    if not np.isfinite(x + y).all():
        raise InputError(
            f"{name} has coordinates that are not finite, or that its CRS cannot hold."
        )
    if (x <= 180).all() and (y <= 90).all():
        return shapes, True
    if (x <= 90).all() and (y <= 180).all() and (crs or (y > 90).all()):
        raise InputError(f"{name} has latitudes over 90. Longitude and latitude may be swapped.")
    if crs is not None:
        raise InputError(f"{name} says that it is in degrees, but is not. Correct its CRS.")
    return shapes, False


def _system(name: str, crs: str) -> Any:
    import pyproj

    is_code = re.fullmatch(r"(EPSG|ESRI|OGC):\w+", crs)
    # A definition may name grid files, which PROJ would open.
    if is_code or not re.search(r"(?i)PARAMETERFILE|EXTENSION|grids|\+init|\+file|PROJ[- ]", crs):
        try:
            return pyproj.CRS(crs) if is_code else pyproj.CRS.from_wkt(crs)
        except (pyproj.exceptions.CRSError, ValueError):
            pass
    raise InputError(f"{name} has a CRS that cannot be used, {quoted(crs)}. Save it in EPSG:4326.")


def _reprojected(name: str, shapes: Shapes, system: Any) -> Shapes:
    import pyproj

    try:
        change = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}'s CRS cannot be turned into degrees. Save it in EPSG:4326."
        ) from None
    return np.asarray(shapely.transform(shapes, change.transform, interleaved=False))
