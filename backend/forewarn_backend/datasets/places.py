"""Stores and loads a dataset's locations and streets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import shapely
from sqlalchemy import delete, exists, select
from sqlalchemy.orm import Session

from forewarn.arrays import Ints
from forewarn.data.censuses import Censuses
from forewarn.data.geography import Geography, Locations, Streets
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.files.places import read_locations, read_streets
from forewarn.files.places.areas import within
from forewarn.files.places.reader import moved_far
from forewarn.files.source import Source
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import copy_rows
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.datasets import service
from forewarn_backend.datasets.geojson import numbers_of
from forewarn_backend.datasets.schemas import AreasStored, LocationsStored, StreetsStored
from forewarn_backend.datasets.tables import (
    PEOPLE,
    Dataset,
    Location,
    Placing,
    Populations,
    StreetMap,
)


@dataclass(frozen=True, eq=False)
class Places:
    """The locations on the map, and where each sits in a stored row of counts."""

    locations: Locations
    positions: Ints
    all_ids: tuple[str, ...]  # by position, retired ones included


def put_locations(
    session: Session,
    actor: Actor,
    name: str,
    source: Source,
    id_column: str | None = None,
    *,
    dry_run: bool = False,
) -> LocationsStored:
    """Replace the map. A location that is left out is retired, and keeps its counts."""
    dataset = service.find(session, actor, name, "manage", lock=not dry_run)
    before = load_places(session, dataset).locations if has_places(session, dataset) else None
    notes: list[str] = []
    given = read_map(dataset, source, id_column, before, notes.append)
    old, new = set(before.ids if before else ()), set(given.ids)
    if dropped := [id_ for id_ in (before.ids if before else ()) if id_ not in new]:
        notes.append(
            f'Taken off the map, with their counts kept: {len(dropped):,}, such as "{dropped[0]}".'
        )
    if before and before.areas and not given.areas:
        areas = dict(zip(before.ids, before.areas, strict=True))
        given = replace(given, areas=tuple(areas.get(id_, ()) for id_ in given.ids))
        notes.append("The file names no areas, so each location keeps its own. New ones have none.")
    placing: Placing = "on a map" if given.mapped else "listed"
    if not dry_run and store_map(session, dataset, rows_of(given), given.geographic, placing):
        audit.record(
            session,
            actor,
            f'Replaced the locations of "{name}"',
            f"{dataset.path}/locations",
            {"locations": len(old), "map_revision": dataset.geography_revision - 1},
            {"locations": len(given), "taken_off": dropped or None}
            | {"map_revision": dataset.geography_revision},
        )
    audit.skip(session)
    return LocationsStored(
        stored=not dry_run,
        revision=dataset.revision,
        locations=len(given),
        added=[id_ for id_ in given.ids if id_ not in old],
        taken_off=dropped,
        moved=list(moved_far(before, given)) if before else [],
        notes=notes,
    )


def put_boundaries(session: Session, actor: Actor, dataset: Dataset, source: Source) -> AreasStored:
    """Give each location the areas that hold it. The dataset must be locked."""
    notes: list[str] = []
    before = load_places(session, dataset).locations
    given = within(before, read_locations(source, note=notes.append), notes.append)
    if store_map(session, dataset, rows_of(given), given.geographic, "on a map"):
        did, about = f'Replaced the areas of "{dataset.name}"', f"{dataset.path}/boundaries"
        audit.record(
            session, actor, did, about, *({"areas": x.area_names} for x in (before, given))
        )
    audit.skip(session)
    return AreasStored(areas=given.area_names, notes=notes)


def rows_of(locations: Locations) -> list[Json]:
    """As `store_map` takes them."""
    return [
        _place(id_, locations.names[at], shape, numbers_of(locations, at), locations.areas_of(at))
        for at, (id_, shape) in enumerate(
            zip(locations.ids, shapely.to_wkb(locations.shapes), strict=True)
        )
    ]


def _place(id_: str, name: str, shape: bytes, properties: Json, areas: Sequence[str]) -> Json:
    place = {"id": id_, "name": name, "shape": shape.hex(), "properties": properties}
    return place | ({"areas": list(areas)} if areas else {})


def read_map(
    dataset: Dataset,
    source: Source,
    id_column: str | None,
    previous: Locations | None = None,
    note: Callable[[str], None] = lambda _: None,
) -> Locations:
    return read_locations(
        source,
        id_column=id_column or dataset.import_settings.get("columns", {}).get("id"),
        parent_columns=dataset.import_settings.get("columns", {}).get("parent"),
        encoding=dataset.import_settings.get("encoding"),
        previous=previous,
        note=note,
    )


def on_map(session: Session, dataset: Dataset) -> list[Json]:
    """The locations, as `store_map` takes them."""
    return [_place(*row[2:-1]) for row in _rows(session, dataset) if not row[-1]]


def store_map(
    session: Session, dataset: Dataset, places: list[Json], geographic: bool, placing: str
) -> bool:
    """Put these on the map and retire the rest. Says whether that changed anything."""
    before = _rows(session, dataset)
    rows = {row[2]: (*row[:-1], True) for row in before}
    for place in places:
        id_, shape = place["id"], bytes.fromhex(place["shape"])
        position = rows[id_][1] if id_ in rows else len(rows)
        about = place["name"], shape, place["properties"], place.get("areas", [])
        rows[id_] = (dataset.id, position, id_, *about, False)
    if (list(rows.values()), geographic, placing) == (before, dataset.geographic, dataset.placing):
        return False
    session.execute(delete(Location).where(Location.dataset_id == dataset.id))
    copy_rows(session, Location, rows.values())
    dataset.geographic, dataset.placing = geographic, placing
    dataset.geography_revision += 1
    return True


def put_streets(session: Session, actor: Actor, name: str, source: Source) -> StreetsStored:
    dataset = service.find(session, actor, name, "manage", lock=True)
    notes: list[str] = []
    locations = load_places(session, dataset).locations if has_places(session, dataset) else None
    streets = read_streets(source, locations=locations, note=notes.append)
    if locations and streets.geographic != locations.geographic:
        raise InputError("Streets and locations must both be in degrees, or both in plane units.")
    lines = shapely.MultiLineString(streets.lines).wkb
    links = [{"from": start, "to": end, "length": length} for start, end, length in streets.links]
    stored = session.get(StreetMap, dataset.id)
    if stored is None or (stored.lines, stored.links) != (lines, links):
        session.merge(
            StreetMap(
                dataset_id=dataset.id, lines=lines, links=links, geographic=streets.geographic
            )
        )
        dataset.geography_revision += 1
        did, about = f'Replaced the streets of "{name}"', f"{dataset.path}/streets"
        audit.record(session, actor, did, about, after={"lines": len(streets.lines)})
    audit.skip(session)
    return StreetsStored(lines=len(streets.lines), notes=notes)


def load_places(session: Session, dataset: Dataset) -> Places:
    """Kept in the process until the map changes: building thousands of shapes is slow."""
    if dataset.placing == "from counts":  # a push that then fails may have added to these
        return _places(_rows(session, dataset), dataset, session.get(Populations, dataset.id))
    slot = _slot(str(session.get_bind().engine.url), dataset.id, dataset.geography_revision)
    if not slot:
        slot.append(_places(_rows(session, dataset), dataset, session.get(Populations, dataset.id)))
    return slot[0]


def load_geography(session: Session, dataset: Dataset) -> Geography:
    stored = session.get(StreetMap, dataset.id)
    streets = None
    if stored is not None:
        links = tuple((link["from"], link["to"], link["length"]) for link in stored.links)
        streets = Streets(tuple(shapely.from_wkb(stored.lines).geoms), stored.geographic, links)
    return Geography(load_places(session, dataset).locations, streets)


_Row = tuple[int, int, str, str, bytes, Json, list[str], bool]


@lru_cache(maxsize=32)
def _slot(database: str, dataset_id: int, geography_revision: int) -> list[Places]:
    return []


def has_places(session: Session, dataset: Dataset) -> bool:
    return bool(session.scalar(select(exists().where(Location.dataset_id == dataset.id))))


def _rows(session: Session, dataset: Dataset) -> list[_Row]:
    query = select(Location.__table__).where(Location.dataset_id == dataset.id)
    return [tuple(row) for row in session.execute(query.order_by(Location.position))]


def _places(rows: list[_Row], dataset: Dataset, populations: Populations | None) -> Places:
    if not rows:
        raise ConflictError(f'"{dataset.name}" has no locations yet. Send those first.')
    _, positions, ids, names, shapes, properties, areas, _ = zip(
        *(row for row in rows if not row[-1]), strict=True
    )
    columns = {
        key: np.array([own.get(key, np.nan) for own in properties], dtype=float)
        for key in sorted({key for own in properties for key in own})
    }
    censuses = None
    if populations is not None:
        people = np.frombuffer(populations.people, PEOPLE).reshape(len(populations.days), -1)
        people = np.pad(people, ((0, 0), (0, len(rows) - people.shape[1])))[:, positions]
        censuses = Censuses(np.array(populations.days), people)
    built = tuple(shapely.from_wkb(shapes))
    nested = tuple(map(tuple, areas)) if any(areas) else ()
    locations = Locations(
        ids, names, built, dataset.geographic, columns, censuses, nested, dataset.has_map
    )
    return Places(locations, np.array(positions), tuple(row[2] for row in rows))
