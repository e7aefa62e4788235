"""The areas that locations are in: from `parent` columns, or from a file of boundaries."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from forewarn.data.geography import Areas, Locations
from forewarn.errors import InputError, Problem
from forewarn.files.headings import find_columns
from forewarn.files.ids import fault_in
from forewarn.files.table import Table
from forewarn.phrases import listed

_PARENT = re.compile(r"parent[ _.]?\d*", re.IGNORECASE)


def parent_columns(table: Table, wanted: str | None) -> list[int]:
    """The smallest area comes first."""
    if wanted is not None:
        return find_columns(table.source, table.names, wanted)
    return [index for index, name in enumerate(table.names) if _PARENT.fullmatch(name)]


def areas_in(table: Table, columns: list[int], rows: list[int]) -> Areas:
    chains = [[" ".join(table.column(c).at(row).split()) for c in columns] for row in rows]
    faults = (
        (fault_in("area", name), row) for row, c in zip(rows, chains, strict=True) for name in c
    )
    if problems := [Problem(cause, table.lines[row]) for cause, row in faults if cause]:
        raise table.refusal(problems)
    return _told_apart([tuple(filter(None, chain)) for chain in chains]) if columns else ()


def within(locations: Locations, boundaries: Locations, note: Callable[[str], None]) -> Locations:
    """Each location takes the boundary that holds it, and the areas that hold that one.

    A location that is itself a polygon goes by a point inside it. On a border, the first wins.
    """
    if not boundaries.are_areas:
        raise InputError("The boundaries have no polygons.")
    if not locations.mapped:
        raise InputError("These locations have no coordinates, so name their areas in `parent`.")
    if locations.geographic != boundaries.geographic:
        raise InputError("Boundaries and locations must both be in degrees, or in plane units.")
    points = shapely.point_on_surface(locations.shapes)
    inner, outer = shapely.STRtree(boundaries.shapes).query(points, predicate="intersects")
    holder = np.full(len(locations), len(boundaries))
    np.minimum.at(holder, inner, outer)
    chains = [(name, *boundaries.areas_of(at)) for at, name in enumerate(_names(boundaries))]
    if outside := [locations.names[at] for at in np.flatnonzero(holder == len(boundaries))]:
        if len(outside) == len(locations):
            raise InputError(
                "No location is inside any boundary. Check that both are of one place."
            )
        note(f"Inside no boundary, and so in no area: {listed(outside)}.")
    return replace(locations, areas=_told_apart([[*chains, ()][at] for at in holder.tolist()]))


def _names(boundaries: Locations) -> list[str]:
    """Two of one name that no larger area tells apart go by their ids too."""
    keys = [(name, boundaries.areas_of(at)) for at, name in enumerate(boundaries.names)]
    uses = Counter(keys)
    return [
        key[0] if uses[key] == 1 else f"{key[0]} ({id_})"
        for key, id_ in zip(keys, boundaries.ids, strict=True)
    ]


def _told_apart(chains: list[tuple[str, ...]]) -> Areas:
    """A name that two areas share gains the areas above it, as in "Washington, Oregon"."""
    above: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for chain in set(chains):
        for level, name in enumerate(chain):
            above[name].add(chain[level:])
    return tuple(
        tuple(
            name if len(above[name]) == 1 else ", ".join(chain[level:])
            for level, name in enumerate(chain)
        )
        for chain in chains
    )
