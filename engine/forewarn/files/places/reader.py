"""Reads locations and streets."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.data.geography import Locations, Streets
from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.formats import read_table
from forewarn.files.formats.frames import is_frame
from forewarn.files.headings import find_columns, named_as
from forewarn.files.ids import fault_in, near_twins
from forewarn.files.numbers import is_blank, parse_measures
from forewarn.files.places import areas
from forewarn.files.places.crs import Shapes
from forewarn.files.places.frames import geometry_layer, places_table
from forewarn.files.places.layers import Layer, read_layer
from forewarn.files.places.points import layer_of, wkt_layer
from forewarn.files.satscan.coordinates import coordinates_table, is_coordinates_file
from forewarn.files.satscan.network import is_network_file, read_network
from forewarn.files.source import Readable, Source
from forewarn.files.table import Table
from forewarn.files.unpacking import gunzipped, is_utf8
from forewarn.phrases import counted, listed, quoted

if TYPE_CHECKING:
    import pandas as pd

Note = Callable[[str], None]

_LONGEST_STREET_IN_DEGREES = 5
_FAR_KM = 0.5
_FAR_SHARE_OF_PLANE = 0.05  # of the map's diagonal, where the units are unknown


def read_locations(
    source: Readable,
    *,
    id_column: str | None = None,
    parent_columns: str | None = None,
    previous: Locations | None = None,
    encoding: str | None = None,
    note: Note = lambda _: None,
) -> Locations:
    """Read a table of points, a geographic file or a frame. `note` hears what a user should know.

    `encoding` applies only to a table that is not UTF-8, since it may be meant for the counts.
    """
    index = None
    if is_frame(source):
        table, index = places_table(source, "The locations frame")
        own = geometry_layer(source, table)
        found = own or table
    else:
        found = _locations_in(gunzipped(Source.of(source)), encoding)
    table = found.table if isinstance(found, Layer) else found
    parents = areas.parent_columns(table, parent_columns)
    mapped = isinstance(found, Layer) or not _only_lists(table, id_column, parents)
    layer, used = (found, []) if isinstance(found, Layer) else layer_of(table, needed=mapped)
    table = layer.table
    for message in table.notes:
        note(message)

    def tell(message: str) -> None:
        note(f"{table.source}: {message}")

    if not len(table):
        raise InputError(f"{table.source} has no locations.")
    limits.check_limit(table.source, len(table), limits.MOST_LOCATIONS, "locations")
    key = _id_columns(table, id_column, index, used, tell)
    label = named_as("name", table.names)[:1] or key
    ids, names = (list(map(table.key(own).at, range(len(table)))) for own in (key, label))
    names = [" ".join(name.split()) or id_ for name, id_ in zip(names, ids, strict=True)]
    rows_of = _rows_by_id(layer, ids, names, tell)
    shapes = _repaired(layer.shapes, ids, tell)
    if merged := [id_ for id_, rows in rows_of.items() if len(rows) > 1]:
        tell(f"{listed(merged)} came more than once; the shapes of each were joined.")
    locations = Locations(
        tuple(rows_of),
        tuple(names[rows[0]] for rows in rows_of.values()),
        tuple(
            shapes[r[0]] if len(r) == 1 else shapely.union_all(shapes[r]) for r in rows_of.values()
        ),
        layer.geographic,
        _properties(table, [*used, *key, *label], list(rows_of.values())),
        areas=areas.areas_in(table, parents, [rows[0] for rows in rows_of.values()]),
    )
    if not mapped:
        tell("there are no coordinates, so each location is watched alone, and with all the rest.")
        return replace(locations, shapes=Locations.unmapped(locations.ids).shapes, mapped=False)
    for message in near_twins("locations", locations.ids) + _moves(previous, locations):
        tell(message)
    return locations


def read_streets(
    source: Readable,
    *,
    locations: Locations | None = None,
    note: Note = lambda _: None,
) -> Streets:
    """Read a geographic file or a frame of lines, or SaTScan's links between `locations`."""
    if is_frame(source):
        layer = _streets_in_frame(source, note)
        name = layer.table.source
    elif is_network_file(file := gunzipped(Source.of(source))):
        return read_network(file, locations)
    else:
        layer, name = _streets_in(file), file.name
    parts = shapely.get_parts(shapely.get_parts(layer.shapes))
    lines = parts[(shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)]
    if not len(lines):
        raise InputError(f"{name} has no lines, so it has no streets.")
    limits.check_limit(name, len(lines), limits.MOST_STREET_LINES, "lines")
    if others := len(parts) - len(lines) + int(shapely.is_missing(layer.shapes).sum()):
        note(f"{name}: {counted(others, 'shape')} left out: not lines, or of no length.")
    # A small drawing on a plane fits within the range of degrees, but its streets would be vast.
    is_drawing = (
        locations is not None
        and not locations.geographic
        and np.median(shapely.length(lines)) > _LONGEST_STREET_IN_DEGREES
    )
    return Streets(tuple(lines), layer.geographic and not is_drawing)


def _locations_in(file: Source, encoding: str | None) -> Layer | Table:
    if is_coordinates_file(file):
        return coordinates_table(file)
    return read_layer(file, lines=False) or read_table(
        file, None if is_utf8(file.data) else encoding
    )


def _only_lists(table: Table, id_column: str | None, parents: list[int]) -> bool:
    """Whether it has areas or populations, and no column that might be a misnamed coordinate."""
    names = table.names
    people = named_as("population", names)
    labels = [index for role in ("id", "location", "name") for index in named_as(role, names)]
    labels += find_columns(table.source, names, id_column) if id_column else []
    return bool(parents or people) and len({*labels, *parents, *people}) == len(names)


def _streets_in(file: Source) -> Layer:
    if layer := read_layer(file, lines=True) or wkt_layer(read_table(file)):
        return layer
    raise InputError(
        f"{file.name} is not GeoJSON, a GeoPackage, a zipped Shapefile, an OpenStreetMap "
        "extract or a table with a wkt column."
    )


def _streets_in_frame(frame: "pd.DataFrame", note: Note) -> Layer:
    table, _ = places_table(frame, "The streets frame")
    if (layer := geometry_layer(frame, table) or wkt_layer(table)) is None:
        raise InputError(f"{table.source} has no geometry, and no wkt column.")
    for message in layer.table.notes:
        note(message)
    return layer


def _id_columns(
    table: Table, wanted: str | None, index: str | None, used: list[int], tell: Note
) -> list[int]:
    """`index` names the first column, if that is a frame's index and holds the ids."""
    names = table.names
    if wanted is not None:
        return find_columns(table.source, names, wanted)
    found = [0] if index else named_as("id", names) or named_as("location", names)
    found = found or named_as("name", names) or [i for i in range(len(names)) if i not in used]
    if len(found) != 1:
        raise InputError(
            f"{table.source} has no column or property named id. Name the one that holds the ids "
            f"with --column id=NAME. It has {listed(names, 20) or 'none'}."
        )
    if names[found[0]].lower() not in ("id", "location"):
        tell(f"{quoted(names[found[0]])} was taken as the id. If it is not, give --column id=NAME.")
    return found


def _rows_by_id(layer: Layer, ids: list[str], names: list[str], tell: Note) -> dict[str, list[int]]:
    """Each location's rows, in the file's order. Only an area may come in several pieces."""
    table, shapes = layer.table, layer.shapes
    is_placed = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    dimensions = shapely.get_dimensions(shapes)
    rows_of: dict[str, list[int]] = {}
    problems = []
    for row in np.flatnonzero(is_placed).tolist():
        rows = rows_of.setdefault(ids[row], [])
        cause = fault_in("id", ids[row]) or fault_in("name", names[row])
        if not ids[row]:
            cause = "the id is empty."
        elif dimensions[row] == 1:
            cause = f"{quoted(ids[row])} is a line. A location is a point or an area."
        elif rows and shapes[row] == shapes[rows[0]]:
            continue
        elif rows and min(dimensions[row], dimensions[rows[0]]) < 2:
            cause = f"{quoted(ids[row])} is also on {table.where(rows[0])}, at another place."
        rows.append(row)
        if cause:
            problems.append(Problem(cause, table.lines[row]))
    if problems:
        raise table.refusal(problems)
    if not rows_of:
        raise InputError(f"{table.source} has no location with coordinates.")
    if unplaced := [id_ for id_ in dict.fromkeys(ids) if id_ and id_ not in rows_of]:
        tell(f"left out, as they have no coordinates: {listed(unplaced)}.")
    return rows_of


def _repaired(shapes: Shapes, ids: list[str], tell: Note) -> Shapes:
    broken = np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes))
    if not len(broken):
        return shapes
    shapes = shapes.copy()
    mended = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    # An outline with no area left still marks a place.
    marks = shapely.centroid(shapes[broken])
    shapes[broken] = np.where(shapely.is_empty(mended), marks, mended)
    tell(f"broken outlines were repaired: {listed([ids[row] for row in broken])}.")
    return shapes


def _properties(table: Table, used: list[int], pieces: list[list[int]]) -> dict[str, Floats]:
    """Every column of numbers. The population and the bearing must be numbers."""
    standard = {i: r for r in ("population", "bearing") for i in named_as(r, table.names)[:1]}
    properties = {}
    for index, name in enumerate(table.names):
        if index in used or not name:
            continue
        column, role = table.column(index), standard.get(index)
        values = parse_measures(column.texts, table.decimal, table.delimiter, role == "population")
        if role == "bearing":
            values = np.where(np.isnan(values), [_compass(text) for text in column.texts], values)
        values = values[column.codes]
        bad = np.isnan(values) & ~column.where(is_blank) | ((values < 0) & (role == "population"))
        rows = [row for rows in pieces for row in rows if bad[row]]
        if role and rows and name.lower() == role:
            cause = f"is not a {role}. Give a number, or leave it empty."
            problems = [Problem(f"{quoted(column.at(r))} {cause}", table.lines[r]) for r in rows]
            raise table.refusal(problems)
        if not rows and not np.isnan(values).all():
            properties[role or name] = np.array(
                [_of_pieces(values[rows], role == "population") for rows in pieces]
            )
    return properties


def _compass(text: str) -> float:
    points = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
    return 45.0 * points.index(text.upper()) if text.upper() in points else np.nan


def _of_pieces(values: Floats, adds_up: bool) -> float:
    """Pieces that repeat a value describe the whole. Different populations are its parts."""
    if len(values) == 1 or (values == values[0]).all():
        return float(values[0])
    return float(values.sum()) if adds_up else np.nan


def moved_far(previous: Locations, current: Locations) -> dict[str, float]:
    """The distance of each location that has moved far, the furthest first."""
    if not (previous.mapped and current.mapped):
        return {}
    before = dict(zip(previous.ids, previous.positions, strict=True))
    if previous.geographic != current.geographic:
        return {id_: np.inf for id_ in current.ids if id_ in before}
    diagonal = float(np.linalg.norm(np.ptp(previous.positions, axis=0)))
    far = _FAR_KM if current.geographic else _FAR_SHARE_OF_PLANE * diagonal
    distances = (
        (id_, float(np.linalg.norm(position - before[id_])))
        for id_, position in zip(current.ids, current.positions, strict=True)
        if id_ in before
    )
    return dict(sorted((pair for pair in distances if pair[1] > far), key=lambda pair: -pair[1]))


def _moves(previous: Locations | None, current: Locations) -> list[str]:
    if previous is None or not len(previous) or not previous.mapped:
        return []
    if previous.geographic != current.geographic:
        return ["the locations have changed between degrees and plane coordinates."]
    if not (moved := list(distances := moved_far(previous, current))):
        return []
    return [
        f"{listed(moved)} moved far, by up to {distances[moved[0]]:,.1f} "
        f"{'km' if current.geographic else 'units'}. Earlier counts stay with the id, so give a "
        "new id to a sensor that now counts another place."
    ]
