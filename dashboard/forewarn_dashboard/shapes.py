"""Shapes that exist only to be looked at: patches around points, and outlines around clusters."""

import json
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from scipy.spatial import KDTree

from forewarn.arrays import Floats
from forewarn.data.ellipse import Ellipse
from forewarn.data.geography import Locations, Shape
from forewarn.data.results import Json

_FINEST_DETAIL = 20_000  # steps across the whole map
_MOST_SHAPES_TRACED = 200


@lru_cache(maxsize=8)
def sketch_of(locations: Locations) -> "Sketch":
    return Sketch(locations)


class Sketch:
    """Works in a plane where a step east is as long as a step north, so that circles look round."""

    def __init__(self, locations: Locations) -> None:
        self._locations = locations
        latitude = float(locations.xy[:, 1].mean()) if locations.geographic else 0.0
        self._stretch = np.array([max(np.cos(np.radians(latitude)), 0.05), 1.0])
        self._points: Floats = locations.xy * self._stretch
        self._place = {id_: index for index, id_ in enumerate(locations.ids)}

    def markers(self) -> list[list[float]]:
        return list((self._spread_points / self._stretch).tolist())

    @cached_property
    def grounds(self) -> list[Json]:
        """What is coloured for each location: its polygon, or a patch around its point."""
        return self._geojson(self._grounds)

    def outline(self, ids: Sequence[str], segments: Sequence[Json] = ()) -> Json | None:
        """Around a cluster's street segments if it has any, else around its locations."""
        members = [self._place[id_] for id_ in ids if id_ in self._place]
        if segments:
            lines = shapely.geometrycollections([shapely.geometry.shape(s) for s in segments])
            around = self._in_plane(lines).buffer(self._spacing / 2, quad_segs=4)
        elif len(members) > _MOST_SHAPES_TRACED:
            around = shapely.geometrycollections(self._grounds[members]).convex_hull
        elif members:
            # Out and in again, which closes the slivers between neighbours.
            seam = self._spacing / 100
            pieces = shapely.buffer(self._grounds[members], seam, join_style="mitre")
            around = shapely.union_all(pieces).buffer(-seam, join_style="mitre")
        else:
            return None
        return self._geojson([around])[0]

    def ellipse(self, fields: Json) -> Json:
        """An elliptic scan's own, which passes through its outermost location."""
        ring = Ellipse(**fields).ring(geographic=self._locations.geographic)
        return self._geojson([self._in_plane(shapely.Polygon(ring))])[0]

    @cached_property
    def _spacing(self) -> float:
        """The usual distance between neighbours. Sensors often come in pairs, so the third's."""
        distinct = np.unique(self._points, axis=0)
        if len(distinct) < 2:
            return 0.001 if self._locations.geographic else 1.0
        distances, _ = KDTree(distinct).query(distinct, k=min(4, len(distinct)))
        return float(np.median(distances[:, -1]))

    @cached_property
    def _spread_points(self) -> Floats:
        """Points that coincide are moved a little apart, so that each can be seen and clicked."""
        _, group, sizes = np.unique(self._points, axis=0, return_inverse=True, return_counts=True)
        points = self._points.copy()
        for shared in np.flatnonzero(sizes > 1):
            angles = 2 * np.pi * np.arange(sizes[shared]) / sizes[shared]
            offsets = np.column_stack([np.cos(angles), np.sin(angles)])
            points[group.ravel() == shared] += self._spacing / 12 * offsets
        return points

    @cached_property
    def _grounds(self) -> Shape:
        if not self._locations.are_areas:
            return self._patches()
        shapes = self._in_plane(np.array(self._locations.shapes))
        is_point = shapely.get_dimensions(shapes) < 2
        shapes[is_point] = shapely.buffer(shapes[is_point], self._spacing / 4)
        west, south, east, north = shapely.total_bounds(shapes)
        return shapely.simplify(shapes, max(east - west, north - south) / _FINEST_DETAIL)

    def _patches(self) -> Shape:
        """Around each point, the ground that is close to it and nearer to it than to any other."""
        points = shapely.points(self._spread_points)
        corners = 12 if len(points) < 500 else 3
        patches = shapely.buffer(points, self._spacing * 0.8, quad_segs=corners)
        if len(points) == 1:
            return patches
        whole = shapely.envelope(shapely.geometrycollections(patches))
        cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=whole, ordered=True)
        return shapely.intersection(patches, shapely.make_valid(shapely.get_parts(cells)))

    def _in_plane(self, shape: Shape) -> Shape:
        return shapely.transform(shape, lambda xy: xy * self._stretch)

    def _geojson(self, shapes: Shape) -> list[Json]:
        on_map = shapely.transform(shapes, lambda xy: (xy / self._stretch).round(7))
        return [json.loads(text) for text in shapely.to_geojson(on_map)]
