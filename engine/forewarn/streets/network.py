"""From a geography and a monitor's settings to a graph with sensors on it."""

from dataclasses import dataclass

import numpy as np
import shapely

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Geography, Shape
from forewarn.errors import InputError
from forewarn.monitor.network import NetworkFields
from forewarn.streets.drawn import draw_links
from forewarn.streets.graph import Graph, Shapes, cut
from forewarn.streets.joining import join
from forewarn.streets.projection import Plane
from forewarn.streets.snapping import Snapped, snap

_PATH_LENGTH = (50.0, 1000.0)  # as in Haycock et al. (2020)
_SEGMENT_LENGTH = 50.0
_LINKS_IN_A_DRAWN_PATH = 6


@dataclass(frozen=True, eq=False)
class Network:
    graph: Graph
    sensors: Snapped
    shapes: tuple[Shape, ...]  # the segments, in the coordinates of the locations
    path_length: tuple[float, float]
    drawn: bool


def build_network(geography: Geography, settings: NetworkFields) -> Network:
    locations, drawn = geography.locations, geography.streets is None
    plane = Plane(locations)
    xy = plane.to_metres(locations.xy)
    if drawn:
        # The locations may be metres or counties apart, so the defaults follow their spacing.
        links, bearings = draw_links(xy), np.full(len(xy), np.nan)
        spacing = float(np.median(shapely.length(links)))
        bounds, length = (0.0, _LINKS_IN_A_DRAWN_PATH * spacing), spacing / 2
    else:
        links, bearings = join(_lines_in_metres(geography, plane)), bearings_of(geography)
        bounds, length = _PATH_LENGTH, _SEGMENT_LENGTH
    bounds = settings.path_length or bounds
    # A drawn link is at least halved, so that a location can be a cluster on its own.
    graph = cut(links, settings.segment_length or min(length, bounds[1] / 2), fewest=1 + drawn)
    sensors = snap(graph, xy, bearings, settings.snap_distance)
    if not sensors.placed.any():
        raise InputError(
            f"No location is within {settings.snap_distance:g} m of a street: the closest is "
            f"{sensors.distance.min():,.0f} m away. Check that both files cover the same place, "
            "or raise snap_distance."
        )
    shapes = tuple(shapely.transform(graph.shapes, plane.from_metres))
    return Network(graph, sensors, shapes, bounds, drawn)


def bearings_of(geography: Geography) -> Floats:
    """Degrees clockwise from north of the travel that each sensor counts; NaN for none."""
    locations = geography.locations
    return locations.properties.get("bearing", np.full(len(locations), np.nan))


def sensor_edges(network: Network) -> tuple[Ints, Floats]:
    """Edges and their lengths, with the placed sensors, in order, as the first nodes."""
    graph, sensors = network.graph, network.sensors
    segment, along = sensors.segment[sensors.placed], sensors.along[sensors.placed]
    every, placed = np.arange(len(graph)), len(segment)
    owner = np.concatenate([every, segment, every])
    at = np.concatenate([0 * every, np.minimum(along, graph.lengths[segment]), graph.lengths])
    node = np.concatenate([placed + graph.ends[:, 0], np.arange(placed), placed + graph.ends[:, 1]])
    order = np.lexsort((at, owner))
    owner, at, node = owner[order], at[order], node[order]
    same = owner[:-1] == owner[1:]
    return np.column_stack([node[:-1], node[1:]])[same], np.diff(at)[same]


def _lines_in_metres(geography: Geography, plane: Plane) -> Shapes:
    streets = geography.streets
    assert streets is not None
    if streets.geographic != geography.locations.geographic:
        kinds = {True: "in longitude and latitude", False: "in plane coordinates"}
        raise InputError(
            f"The streets are {kinds[streets.geographic]}, but the locations are "
            f"{kinds[not streets.geographic]}. Give the locations as lat,lon and streets with a "
            "declared CRS, or give both in plane metres with none."
        )
    if not streets.lines:
        raise InputError("The street file has no lines.")
    return np.asarray(shapely.transform(streets.lines, plane.to_metres))
