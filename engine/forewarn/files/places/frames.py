"""A DataFrame or GeoDataFrame as a layer of shapes."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.formats.frames import (
    Values,
    columns_of,
    frame_table,
    has_row_numbers,
    is_geometry,
    levels_of,
)
from forewarn.files.headings import named_as, simplified
from forewarn.files.places.crs import in_degrees
from forewarn.files.places.layers import Layer
from forewarn.files.table import Table

if TYPE_CHECKING:
    import pandas as pd

_NEVER_IDS = ("lat", "lon", "x", "y", "shape", "population", "bearing")


def places_table(frame: "pd.DataFrame", source: str) -> tuple[Table, str | None]:
    """The table, and the name of its first column if that is an index which holds the ids."""
    frame = _as_frame(frame)
    columns = columns_of(frame, source)
    levels = levels_of(frame, columns)
    names = [name for name, _ in columns]
    if has_row_numbers(frame) and all(any(named_as(r, [n]) for r in _NEVER_IDS) for n in names):
        levels = [("", frame.index)]
    key = None
    if len(levels) == 1 and not {"id", "location"} & set(map(simplified, names)):
        key = levels[0][0] or "index"
        levels = [(key, frame.index)]
        if named_as("name", [key]):  # a column of codes would be the better id
            key = None
    return frame_table(frame, source, [*levels, *columns]), key


def geometry_layer(frame: "pd.DataFrame", table: Table) -> Layer | None:
    """The frame's own shapes beside its table. None if it has no column of geometry."""
    if (geometry := _geometry(_as_frame(frame), table.source)) is None:
        return None
    limits.check_limit(table.source, len(geometry), limits.MOST_STREET_LINES, "features")
    shapes, crs = shapely.force_2d(np.asarray(geometry.array)), geometry.array.crs
    if crs is None and all(named_as(axis, table.names) for axis in "xy"):
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(f"{table.source} has coordinates that are not finite.")
        return Layer(table, shapes, geographic=False)
    shapes, geographic = in_degrees(table.source, shapes, crs)
    if crs is None:
        taken = "longitude and latitude" if geographic else "units on a plane"
        note = f"{table.source} has no CRS, so its coordinates were taken as {taken}."
        table = replace(table, notes=(f"{note} If they are not, call set_crs.",))
    return Layer(table, shapes, geographic)


def _as_frame(frame: "pd.DataFrame") -> "pd.DataFrame":
    return frame.to_frame("geometry") if frame.ndim == 1 else frame


def _geometry(frame: "pd.DataFrame", source: str) -> Values | None:
    """A GeoDataFrame's active column. A merge may leave one in a plain DataFrame."""
    found = [values for _, values in frame.items() if is_geometry(values)]
    active = getattr(frame, "active_geometry_name", None)
    found = [values for values in found if values.name == active] or found
    if len(found) > 1:
        raise InputError(f"{source} has several columns of shapes. Choose one with set_geometry.")
    return found[0] if found else None
