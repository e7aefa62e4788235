"""The shapes in a plain table: two columns of coordinates, or one of WKT."""

import re

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.errors import InputError, Problem
from forewarn.files.headings import named_as
from forewarn.files.numbers import is_blank
from forewarn.files.places.crs import in_degrees
from forewarn.files.places.layers import Layer
from forewarn.files.table import Table
from forewarn.phrases import listed, quoted

_COORDINATE = re.compile(
    r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*°?\s*([nsew])?", re.IGNORECASE
)


def layer_of(table: Table, *, needed: bool = True) -> tuple[Layer, list[int]]:
    """The layer, and the columns that gave its shapes. If none is `needed`, there may be none."""
    for across, up in (("lon", "lat"), ("x", "y")):
        columns = named_as(across, table.names)[:1] + named_as(up, table.names)[:1]
        if len(columns) == 2:
            x, y = (_coordinates(table, index) for index in columns)
            _check(table, x, y, geographic=across == "lon")
            shapes = np.where(
                np.isnan(x), np.array(None), shapely.points(np.nan_to_num(np.c_[x, y]))
            )
            return Layer(table, shapes, across == "lon"), columns
    if layer := wkt_layer(table):
        return layer, named_as("shape", table.names)[:1]
    if not needed:
        return Layer(table, np.full(len(table), shapely.Point(0, 0)), False), []
    raise InputError(
        f"{table.source} needs columns lat and lon, or x and y. It has {listed(table.names, 12)}."
    )


def wkt_layer(table: Table) -> Layer | None:
    if not (columns := named_as("shape", table.names)):
        return None
    column = table.column(columns[0])
    shapes = shapely.from_wkt(np.array(column.texts, dtype=object), on_invalid="ignore")
    shapes = shapely.force_2d(shapes)[column.codes]
    bad = np.flatnonzero(shapely.is_missing(shapes) & ~column.where(is_blank))
    _refuse(table, [(row, "the shape is not valid WKT.") for row in bad.tolist()])
    return Layer(table, *in_degrees(table.source, shapes, None))


def _coordinates(table: Table, index: int) -> Floats:
    column = table.column(index)
    values = np.full(len(column.texts), np.nan)
    for code, text in enumerate(column.texts):
        if found := _COORDINATE.fullmatch(text.replace("\u2212", "-")):
            value = float(found[1].replace(",", "."))
            values[code] = -abs(value) if (found[2] or "").upper() in ("S", "W") else value
    if table.delimiter != ";":  # where "530,100" is far more likely an easting than a decimal
        grouped = [re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", t) for t in column.texts]
        if named_as("x", [table.names[index]]) or named_as("y", [table.names[index]]):
            for code, found in enumerate(grouped):
                if found:
                    values[code] = float(found[0].replace(",", ""))
    bad = ~np.isfinite(values)[column.codes] & ~column.where(is_blank)
    name = table.names[index]
    _refuse(
        table,
        [
            (r, f"{name} {quoted(column.at(r))} is not a decimal number.")
            for r in np.flatnonzero(bad).tolist()
        ],
    )
    return values[column.codes]


def _check(table: Table, x: Floats, y: Floats, *, geographic: bool) -> None:
    halves = np.flatnonzero(np.isnan(x) != np.isnan(y)).tolist()
    faults = [(row, "one coordinate is empty.") for row in halves]
    if geographic:
        for row in np.flatnonzero((np.abs(y) > 90) | (np.abs(x) > 180)).tolist():
            remedy = (
                "The lat and lon columns may be swapped."
                if abs(x[row]) <= 90 and abs(y[row]) <= 180
                else "If these are not degrees, name the columns x and y."
            )
            faults.append(
                (row, f"latitude {y[row]:g}, longitude {x[row]:g} is out of range. {remedy}")
            )
    _refuse(table, faults)


def _refuse(table: Table, faults: list[tuple[int, str]]) -> None:
    if faults:
        problems = [Problem(cause, table.lines[row]) for row, cause in sorted(faults)]
        raise table.refusal(problems)
