"""The regions that an analysis scans: circles, ellipses, a network's or a neighbours file's."""

from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.geography import Geography, Locations
from forewarn.errors import TooLargeError
from forewarn.methods.circular import circles_on
from forewarn.satscan.inputs import Inputs
from forewarn.satscan.parameters import ParameterFile
from forewarn.scan.regions.circles import circles, from_chains
from forewarn.scan.regions.ellipses import ANGLES_BY_SHAPE, Ellipses, ellipses
from forewarn.scan.regions.tree import MOST_NODES, Regions


@dataclass(frozen=True, eq=False)
class Zones:
    regions: Regions
    ellipses: Ellipses | None = None

    def outwards(self, node: int) -> Ints:
        """The region's locations, from its centre."""
        regions = self.regions
        units, members = regions.units_in(node), regions.members(node)
        rank = np.zeros(regions.units, dtype=np.int64)
        rank[units] = np.arange(len(units))
        return members[np.argsort(rank[regions.unit_of[members]], kind="stable")]


def zones_of(prm: ParameterFile, inputs: Inputs) -> Zones:
    if not inputs.geography:
        return Zones(from_chains([*inputs.neighbours] or [np.array([0])], len(inputs.ids)))
    try:
        zones = _on_a_map(prm, inputs, inputs.geography)
    except TooLargeError:
        shapes = "ellipses" if prm.parameters.elliptic else "circles"
        raise prm.refusal(
            f"these settings give over {MOST_NODES:,} {shapes}. Lower "
            "MaxSpatialSizeInPopulationAtRisk, or set MaxSpatialSizeInDistanceFromCenter."
        ) from None
    # SaTScan keeps its centres in the order of their ids, and the first wins a tie.
    in_order = sorted(range(len(inputs.ids)), key=inputs.ids.__getitem__)
    precedence = np.unique(zones.regions.unit_of[in_order], return_index=True)[1]
    return replace(zones, regions=replace(zones.regions, precedence=precedence))


def _on_a_map(prm: ParameterFile, inputs: Inputs, geography: Geography) -> Zones:
    """As in SaTScan, locations with the same coordinates are never parted."""
    given, places = prm.parameters, geography.locations
    limited = given.use_distance_from_center_option
    radius = given.max_spatial_size_in_distance_from_center if limited else None
    if geography.streets:
        return Zones(circles_on(geography, None, radius))
    _, first, point = np.unique(places.xy, axis=0, return_index=True, return_inverse=True)
    first, point = np.sort(first), np.argsort(np.argsort(first))[point]
    ids = tuple(places.ids[index] for index in first)
    points = Locations.from_points(ids, places.xy[first], geographic=places.geographic)
    sizes = inputs.comparison.at_risk.sum(axis=(0, 1))
    share = given.max_spatial_size_in_population_at_risk / 100
    shares = np.bincount(point, sizes) / (share * sizes.sum())
    if not given.elliptic:
        return Zones(replace(circles(points, None, radius, shares), unit_of=point))
    found = ellipses(
        points, None, radius, shares,
        angles_by_shape=_angles_by_shape(prm), penalty_power=given.non_compactness_penalty / 2,
    )  # fmt: skip
    return Zones(replace(found.regions, unit_of=point), found)


def _angles_by_shape(prm: ParameterFile) -> dict[float, int]:
    shapes = prm.parameters.ellipse_shapes or tuple(ANGLES_BY_SHAPE)
    # SaTScan's own shapes have three angles for each unit of shape.
    angles = prm.parameters.ellipse_angles or [int(3 * shape) for shape in shapes]
    if len(angles) != len(shapes):
        raise prm.refusal(
            f"EllipseAngles has {len(angles)} numbers, and needs one for each of the "
            f"{len(shapes)} EllipseShapes."
        )
    if len(set(shapes)) < len(shapes):
        raise prm.refusal("EllipseShapes has a shape twice.")
    return {shape: count for shape, count in zip(shapes, angles, strict=True) if shape > 1}
