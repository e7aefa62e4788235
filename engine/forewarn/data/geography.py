"""Where counts are taken: locations, and the streets between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.data.censuses import Censuses
from forewarn.data.frames import geo_frame

if TYPE_CHECKING:
    import geopandas as gpd

# SaTScan's sphere, so that a radius in km selects the same locations there and here.
EARTH_RADIUS_KM = 6367.0

Shape = Any  # a shapely geometry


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
        columns = {**labels, **plane, **self.properties} | labels
        return geo_frame(columns, self.shapes, geographic=self.geographic)

    def names_of(self, ids: Sequence[str]) -> list[str]:
        """One that is not on the map goes by its id."""
        return [self._name_by_id.get(id_, id_) for id_ in ids]

    @cached_property
    def _name_by_id(self) -> Mapping[str, str]:
        return dict(zip(self.ids, self.names, strict=True))

    def outlines(self, groups: Sequence[Sequence[str]]) -> list[Shape]:
        """The shapes of each group of ids, joined into one."""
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
