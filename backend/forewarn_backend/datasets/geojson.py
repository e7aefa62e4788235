"""Shapes and locations as GeoJSON."""

import json
import math
from collections.abc import Sequence

import shapely

from forewarn.data.geography import Locations, Shape
from forewarn.data.results import Json


def feature_collection(shapes: Sequence[Shape], properties: Sequence[Json]) -> Json:
    features = [
        {"type": "Feature", "geometry": json.loads(geometry or "null"), "properties": own}
        for geometry, own in zip(shapely.to_geojson(shapes), properties, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def locations_geojson(locations: Locations) -> Json:
    properties = [
        numbers_of(locations, index) | {"id": id_, "name": locations.names[index]}
        for index, id_ in enumerate(locations.ids)
    ]
    for own, areas in zip(properties, locations.areas, strict=False):
        own |= {f"parent{at + 1}" if at else "parent": area for at, area in enumerate(areas)}
    shapes = locations.shapes if locations.mapped else [None] * len(locations)
    return feature_collection(shapes, properties)


def numbers_of(locations: Locations, index: int) -> Json:
    values = {key: float(column[index]) for key, column in locations.properties.items()}
    return {key: value for key, value in values.items() if math.isfinite(value)}
