"""Neighbours files: on each line a centre, and then its neighbours from the nearest."""

import numpy as np

from forewarn.arrays import Ints
from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.ids import fault_in
from forewarn.files.satscan import rows
from forewarn.files.source import Source
from forewarn.files.table import tidy
from forewarn.phrases import quoted


def read_neighbours(source: Source, dialect: rows.Dialect) -> tuple[tuple[str, ...], list[Ints]]:
    """Every id in the file, and each line as places among them. Lines may differ in length."""
    place: dict[str, int] = {}
    chains, problems = [], []
    for line, fields in rows.read_records(source, dialect)[0]:
        ids = list(filter(None, map(tidy, fields)))
        causes = [fault_in("id", id_) for id_ in ids if id_ not in place]
        if len(set(ids)) < len(ids):
            twice = next(id_ for index, id_ in enumerate(ids) if id_ in ids[:index])
            causes.append(f"{quoted(twice)} is on this line twice.")
        problems += [Problem(cause, line) for cause in causes if cause]
        if ids:
            chains.append(np.array([place.setdefault(id_, len(place)) for id_ in ids]))
    if problems:
        raise InputError.listing(source.name, problems)
    if not chains:
        raise InputError(f"{source.name} has no rows.")
    limits.check_limit(source.name, len(place), limits.MOST_LOCATIONS, "locations")
    return tuple(place), chains
