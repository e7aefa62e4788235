"""Coordinates files (.geo): a location, then its latitude and longitude, or its x and y."""

import re
from dataclasses import replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.geography import Locations
from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.headings import familiar_names
from forewarn.files.ids import fault_in
from forewarn.files.satscan import rows
from forewarn.files.source import Source
from forewarn.files.table import Table
from forewarn.files.times.stamps import looks_like_time
from forewarn.phrases import quoted

_NAMES = {True: ["id", "lat", "lon"], False: ["id", "x", "y"]}
_LARGEST_DEGREES = (90, 180)
_NEAR_ORIGIN = 0.15  # of the map's size


def is_coordinates_file(source: Source) -> bool:
    first = rows.first_rows(source)
    if not first or source.data.lstrip().startswith((b"{", b"[")):
        return False
    if _declared(first) is not None:
        return rows.ending(source.name) == ".geo" or b"\t" not in source.data.partition(b"\n")[0]
    if rows.ending(source.name) == ".geo":
        return familiar_names(re.split(r"[,;\s]", " ".join(first[0]))) < 2
    return all(
        len(row) == 3 and all(map(rows.NUMBER.fullmatch, row[1:])) and not looks_like_time(row[0])
        for row in first
    )


def coordinates_table(source: Source) -> Table:
    """With the columns of a locations file. Unless a first line names them, that is a guess."""
    table, xy = _read(source, rows.USUAL)
    geographic, notes = _declared(rows.first_rows(source)), table.notes
    if geographic is None:
        # A plane's coordinates are often whole, or start at (0, 0). On the globe that is open sea.
        from_origin = np.abs(xy.min(axis=0)).max() <= _NEAR_ORIGIN * np.ptp(xy, axis=0).max()
        on_globe = bool((np.abs(xy) <= _LARGEST_DEGREES).all())
        geographic = on_globe and not from_origin and bool((xy % 1).any())
        if on_globe:
            notes += (
                f"{source.name} was read as {' '.join(_NAMES[geographic])}. If that is wrong, "
                f'put "{" ".join(_NAMES[not geographic])}" on a first line.',
            )
    return replace(table, names=_NAMES[geographic], notes=notes)


def read_coordinates(source: Source, geographic: bool, dialect: rows.Dialect) -> Locations:
    """A file that a parameter file describes."""
    table, xy = _read(source, dialect)
    limits.check_limit(source.name, len(table), limits.MOST_LOCATIONS, "locations")
    row_of: dict[str, int] = {}
    problems = []
    for row, line in enumerate(table.lines):
        id_ = table.column(0).at(row)
        cause, first = fault_in("id", id_), row_of.setdefault(id_, row)
        if (xy[first] != xy[row]).any():
            cause = f"{quoted(id_)} is also on line {table.lines[first]}, at another place."
        if geographic and (np.abs(xy[row]) > _LARGEST_DEGREES).any():
            cause = "these are not a latitude and a longitude. For x and y, set CoordinatesType=0."
        if cause:
            problems.append(Problem(cause, line))
    if problems:
        raise InputError.listing(source.name, problems)
    xy = xy[list(row_of.values())]
    return Locations.from_points(
        tuple(row_of), xy[:, ::-1] if geographic else xy, geographic=geographic
    )


def _read(source: Source, dialect: rows.Dialect) -> tuple[Table, Floats]:
    if _declared(rows.first_rows(source)) is not None:
        dialect = replace(dialect, skipped=max(dialect.skipped, 1))
    table = rows.read_rows(source, dialect, "a location and two coordinates", 3)
    if len(table.names) > 3:
        raise InputError(
            f"{source.name} has {len(table.names) - 1} coordinates for a location, and only two "
            "are supported. An id with a space in it needs quotation marks."
        )
    xy = np.column_stack(
        [np.array(rows.parsed(table, i, _coordinate))[table.column(i).codes] for i in (1, 2)]
    )
    return table, xy


def _declared(first: list[list[str]]) -> bool | None:
    heading = [name.lower() for name in first[0]] if first else None
    return next((geographic for geographic, names in _NAMES.items() if names == heading), None)


def _coordinate(text: str) -> float:
    if not rows.NUMBER.fullmatch(text) or abs(float(text)) > 1e100:
        raise ValueError("is not a coordinate. Write a decimal number, such as -73.99.")
    return float(text)
