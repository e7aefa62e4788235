"""Coordinate reference systems, and the way from each to degrees."""

import re
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from forewarn.errors import InputError
from forewarn.phrases import quoted

Shapes = NDArray[np.object_]
Crs = Any  # a pyproj CRS, or DEGREES, which spares importing pyproj

DEGREES = "EPSG:4326"


def declared_crs(name: str, text: str | None) -> Crs | None:
    """The CRS that a file names or defines, if that is safe to use."""
    if text is None or text == DEGREES:
        return text
    import pyproj

    is_code = re.fullmatch(r"(EPSG|ESRI|OGC):\w+", text)
    # A definition may name grid files, which PROJ would open.
    if is_code or not re.search(r"(?i)PARAMETERFILE|EXTENSION|grids|\+init|\+file|PROJ[- ]", text):
        try:
            return pyproj.CRS(text) if is_code else pyproj.CRS.from_wkt(text)
        except (pyproj.exceptions.CRSError, ValueError):
            pass
    raise InputError(f"{name} has a CRS that cannot be used, {quoted(text)}. Save it in EPSG:4326.")


def in_degrees(name: str, shapes: Shapes, crs: Crs | None) -> tuple[Shapes, bool]:
    """The shapes in longitude and latitude, and True; or as they are, if they are on a plane."""
    if crs is not None and crs != DEGREES:
        if crs.is_engineering:
            return shapes, False
        if not crs.name.lower().startswith("undefined"):
            shapes = _reprojected(name, shapes, crs)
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


def _reprojected(name: str, shapes: Shapes, crs: Crs) -> Shapes:
    """Not by GeoPandas' `to_crs`, whose import takes longer than reading most GeoJSON."""
    import pyproj

    try:
        change = pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}'s CRS cannot be turned into degrees. Save it in EPSG:4326."
        ) from None
    return np.asarray(shapely.transform(shapes, change.transform, interleaved=False))
