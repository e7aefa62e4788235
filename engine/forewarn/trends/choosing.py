"""Which series and which groups of locations are asked for."""

from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Bools
from forewarn.data.geography import Locations
from forewarn.data.series import Series, strata_of
from forewarn.errors import InputError
from forewarn.phrases import listed, quoted
from forewarn.trends.adding import Groups


def strata_by_stream(
    streams: Sequence[str], known: Sequence[str], named: Sequence[str] = ()
) -> dict[str, list[str]]:
    """The keys of each stream's strata. One that has none is given whole, unless some are named."""
    strata = {stream: strata_of([stream], known) for stream in streams}
    names = sorted({Series.of(key).stratum or "" for own in strata.values() for key in own})
    if unknown := [name for name in named if name not in names]:
        has = f"The strata are {listed(names, 20)}." if names else "These streams have none."
        raise InputError(f"There is no stratum {quoted(unknown[0])}. {has}")
    if not named:
        return {stream: own or [stream] for stream, own in strata.items()}
    chosen = {s: [k for k in own if Series.of(k).stratum in named] for s, own in strata.items()}
    return {stream: own for stream, own in chosen.items() if own}


def groups_of(
    locations: Locations, areas: Sequence[str], *, each: bool, seen: Bools | None = None
) -> Groups:
    """A group for each of `areas`, or one of all that is `seen`.

    With `each`, one for every smallest area among those. A location in no area stands alone.
    """
    seen = np.ones(len(locations), dtype=bool) if seen is None else seen
    named: dict[str | None, Bools] = {name: _named(locations, name, seen) for name in areas}
    if not each:
        return {name: np.flatnonzero(inside) for name, inside in (named or {None: seen}).items()}
    within = np.any([*named.values()], axis=0) if named else seen
    members: dict[str, list[int]] = {}
    for place in np.flatnonzero(within).tolist():
        members.setdefault((*locations.areas_of(place), locations.ids[place])[0], []).append(place)
    return {name: np.array(members[name]) for name in sorted(members)}


def _named(locations: Locations, name: str, seen: Bools) -> Bools:
    is_area = name in locations.area_names
    inside = locations.inside([name]) if is_area else np.equal(np.array(locations.ids), name)
    if not (inside & seen).any():
        raise InputError(f"There is no area or location {quoted(name)} that you may see.")
    return np.asarray(inside & seen)
