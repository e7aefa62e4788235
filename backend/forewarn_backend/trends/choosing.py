"""Which series and which groups of locations a query asks for."""

import numpy as np

from forewarn.arrays import Bools
from forewarn.data.geography import Locations
from forewarn.data.panel import check_streams
from forewarn.data.series import Series, strata_of
from forewarn.errors import InputError
from forewarn.phrases import listed, quoted
from forewarn_backend.core.errors import ForbiddenError
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.trends.schemas import SeriesQuery


def series_of(dataset: Dataset, wanted: SeriesQuery, mask: Mask) -> dict[str, list[str]]:
    """By stream, the keys to give. One that has no strata is given whole, unless some are named."""
    grouped = {s: dataset.groups_of([s]) for s in dataset.streams}
    groups = dataset.groups_of(dataset.streams)
    check_streams([name for name in wanted.stream if name not in groups], dataset.streams)
    streams = [
        s for s in dataset.streams if not wanted.stream or {s, *grouped[s]} & {*wanted.stream}
    ]
    if not (wanted.stratum or "stratum" in wanted.by):
        return {stream: [stream] for stream in streams}
    if mask:
        raise ForbiddenError("Small counts are masked here, and strata would give them away.")
    strata = {stream: strata_of([stream], dataset.all_streams) for stream in streams}
    known = sorted({Series.of(key).stratum or "" for own in strata.values() for key in own})
    if unknown := [name for name in wanted.stratum if name not in known]:
        has = f"The strata are {listed(known, 20)}." if known else "These streams have none."
        raise InputError(f"There is no stratum {quoted(unknown[0])}. {has}")
    if not wanted.stratum:
        return {stream: own or [stream] for stream, own in strata.items()}
    named = {
        s: [k for k in own if Series.of(k).stratum in wanted.stratum] for s, own in strata.items()
    }
    return {stream: own for stream, own in named.items() if own}


def groups_of(
    locations: Locations, own: Jurisdiction, wanted: SeriesQuery
) -> dict[str | None, Bools]:
    """By name, each one's locations. None is all that the actor may see.

    With `by=area`, a location that is in no area stands alone.
    """
    seen = np.isin(locations.ids, own.among(locations.ids))
    named: dict[str | None, Bools] = {name: _named(locations, name, seen) for name in wanted.area}
    if "area" not in wanted.by:
        return named or {None: seen}
    within = np.any([*named.values()], axis=0) if named else seen
    members: dict[str, list[int]] = {}
    for place in np.flatnonzero(within).tolist():
        members.setdefault((*locations.areas_of(place), locations.ids[place])[0], []).append(place)
    return {name: np.isin(np.arange(len(seen)), members[name]) for name in sorted(members)}


def _named(locations: Locations, name: str, seen: Bools) -> Bools:
    is_area = name in locations.area_names
    inside = locations.inside([name]) if is_area else np.equal(np.array(locations.ids), name)
    if not (inside & seen).any():
        raise InputError(f"There is no area or location {quoted(name)} that you may see.")
    return np.asarray(inside & seen)
