"""Where counts are taken: locations, and the streets between them."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from forewarn.arrays import Bools, Floats
from forewarn.data.censuses import Censuses
from forewarn.data.frames import geo_frame
from forewarn.errors import InputError
from forewarn.phrases import listed, quoted

if TYPE_CHECKING:
    import geopandas as gpd

# SaTScan's sphere, so that a radius in km selects the same locations there and here.
EARTH_RADIUS_KM = 6367.0
ONE_PLACE = "Everywhere"  # the location of counts that name none

Shape = Any  # a shapely geometry
Areas = tuple[tuple[str, ...], ...]  # for each location, the areas that hold it, the smallest first


@dataclass(frozen=True, eq=False)
class Locations:
    """Points or polygons, in longitude and latitude when `geographic`, else in plane units."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    shapes: tuple[Shape, ...]
    geographic: bool
    # Numeric properties such as `population` and `bearing`; NaN where a location has none.
    properties: Mapping[str, Floats] = field(default_factory=dict)
    censuses: Censuses | None = None  # the score "population" prefers these to that property
    areas: Areas = ()  # empty if no location is in any
    mapped: bool = True  # False if the shapes only stand in for places that are not known

    @classmethod
    def unmapped(cls, ids: Sequence[str], names: Sequence[str] | None = None) -> "Locations":
        row = shapely.points(np.arange(len(ids)), np.zeros(len(ids)))
        return cls(tuple(ids), tuple(names or ids), tuple(row), geographic=False, mapped=False)

    @classmethod
    def from_points(
        cls, ids: tuple[str, ...], xy: Floats, *, geographic: bool = False
    ) -> "Locations":
        return cls(ids, ids, tuple(shapely.points(xy)), geographic)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def xy(self) -> Floats:
        """[location, 2]: each point, or each polygon's centroid."""
        return np.asarray(shapely.get_coordinates(shapely.centroid(self.shapes)), dtype=float)

    @cached_property
    def positions(self) -> Floats:
        """Coordinates whose straight-line distances are in km, or in plane units."""
        if not self.geographic:
            return self.xy
        lon, lat = np.radians(self.xy).T
        on_sphere = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return np.asarray(EARTH_RADIUS_KM * np.column_stack(on_sphere), dtype=float)

    @cached_property
    def are_areas(self) -> bool:
        return bool((shapely.get_dimensions(self.shapes) == 2).any())

    def to_frame(self) -> "gpd.GeoDataFrame":
        """A row for each location: id, name, each property, and on a plane, x and y."""
        labels = {"id": list(self.ids), "name": list(self.names)}
        # With no CRS, these two columns are what tells a small plane from degrees.
        plane = {} if self.geographic else {"x": self.xy[:, 0], "y": self.xy[:, 1]}
        columns = {**labels, **(plane if self.mapped else {}), **self.properties} | labels
        for level in range(max(map(len, self.areas), default=0)):
            own = [areas[level] if level < len(areas) else None for areas in self.areas]
            columns[f"parent{level + 1}" if level else "parent"] = own
        shapes = self.shapes if self.mapped else [None] * len(self)
        return geo_frame(columns, shapes, geographic=self.geographic)

    def only(self, ids: Collection[str]) -> "Locations":
        """Those of these that it has, in its own order, without their censuses."""
        kept = [at for at, id_ in enumerate(self.ids) if id_ in ids]
        return Locations(
            ids=tuple(self.ids[at] for at in kept),
            names=tuple(self.names[at] for at in kept),
            shapes=tuple(self.shapes[at] for at in kept),
            geographic=self.geographic,
            properties={name: values[kept] for name, values in self.properties.items()},
            areas=tuple(self.areas[at] for at in kept) if self.areas else (),
            mapped=self.mapped,
        )

    def areas_of(self, place: int) -> tuple[str, ...]:
        return self.areas[place] if self.areas else ()

    @cached_property
    def area_names(self) -> list[str]:
        return sorted({name for own in self.areas for name in own})

    def inside(self, areas: Collection[str]) -> Bools:
        """[location]: whether it is in any of these."""
        wanted = set(areas)
        return np.array([not wanted.isdisjoint(self.areas_of(at)) for at in range(len(self))])

    def check_areas(self, areas: Sequence[str]) -> None:
        if unknown := [name for name in areas if name not in self.area_names]:
            known = f"The areas are {listed(self.area_names, 20)}."
            hint = known if self.areas else "Give the locations a `parent` column, or boundaries."
            raise InputError(f"There is no area {quoted(unknown[0])}. {hint}")

    def areas_holding(self, ids: Collection[str], level: int = 0) -> list[str]:
        """At one level, from the smallest. The one with most of these locations comes first."""
        wanted = set(ids)
        own = (a for id_, a in zip(self.ids, self.areas, strict=False) if id_ in wanted)
        held = Counter(areas[min(level, len(areas) - 1)] for areas in own if areas)
        return [name for name, _ in held.most_common()]

    def names_of(self, ids: Sequence[str]) -> list[str]:
        """One that is not on the map goes by its id."""
        return [self._name_by_id.get(id_, id_) for id_ in ids]

    @cached_property
    def _name_by_id(self) -> Mapping[str, str]:
        return dict(zip(self.ids, self.names, strict=True))

    def outlines(self, groups: Sequence[Sequence[str]]) -> list[Shape]:
        """The shapes of each group of ids, joined into one."""
        if not self.mapped:
            return [None] * len(groups)
        shape_of = dict(zip(self.ids, self.shapes, strict=True))
        return [shapely.union_all([shape_of[id_] for id_ in ids]) for ids in groups]


@dataclass(frozen=True, eq=False)
class Streets:
    """Single lines, in longitude and latitude when `geographic`, else in plane units."""

    lines: tuple[Shape, ...]
    geographic: bool
    # From a SaTScan network file: two ids and the distance between them, in the units of a radius.
    # Circles then grow along these, and an id that is no location's is a junction.
    links: tuple[tuple[str, str, float], ...] = ()

    def to_frame(self) -> "gpd.GeoDataFrame":
        """A row for each line."""
        return geo_frame({}, self.lines, geographic=self.geographic)


@dataclass(frozen=True, eq=False)
class Geography:
    locations: Locations
    streets: Streets | None = None
