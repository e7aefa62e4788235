"""Three-day surges (Haycock et al. 2020, appendix E)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Locations

SURGE_DAYS = 3
_FEWEST, _MOST = 10, 100
_SENSORS_ALONG_A_STREET = 6


@dataclass(frozen=True, eq=False)
class Surge:
    sensors: Ints
    rates: Floats  # [surging sensor]: on day t its mean is 1 + rate * t times the usual

    @classmethod
    def of(cls, sensors: Ints, busyness: Floats) -> "Surge":
        """Rates follow busyness. The busiest sensor of all would reach four times its mean."""
        return cls(sensors, busyness[sensors] / (busyness.max() or 1))

    def extra(self, means: Floats, days: Ints) -> Floats:
        """What it adds to means of [period, sensor], given each period's day of the surge."""
        added = np.zeros_like(means)
        growth = np.clip(days, 0, SURGE_DAYS)[:, None] * self.rates
        added[:, self.sensors] = means[:, self.sensors] * growth
        return added


def area_surge(locations: Locations, busyness: Floats, rng: np.random.Generator) -> Surge:
    """The 10 to 100 sensors nearest to a random point, but never more than half of them."""
    most = max(min(_MOST, len(locations) // 2), 1)
    size = rng.integers(min(_FEWEST, most), most + 1)
    epicentre = Locations.from_points(
        ("epicentre",), _point_among(locations.xy, rng), geographic=locations.geographic
    )
    distance = np.linalg.norm(locations.positions - epicentre.positions, axis=1)
    return Surge.of(np.sort(np.argsort(distance, kind="stable")[:size]), busyness)


def street_surge(lanes: Sequence[Ints], busyness: Floats, rng: np.random.Generator) -> Surge:
    """Sensors in a row that count one direction of a well-watched street."""
    size = min(_SENSORS_ALONG_A_STREET, max(map(len, lanes)))
    long_enough = [lane for lane in lanes if len(lane) >= size]
    lane = long_enough[rng.integers(len(long_enough))]
    first = rng.integers(len(lane) - size + 1)
    return Surge.of(lane[first : first + size], busyness)


def _point_among(xy: Floats, rng: np.random.Generator) -> Floats:
    """[1, 2]: uniform over the points' convex hull, or one of them if they are in a line."""
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(xy)))
    if not len(triangles):
        return xy[[rng.integers(len(xy))]]
    areas = shapely.area(triangles)
    corners = shapely.get_coordinates(rng.choice(triangles, p=areas / areas.sum()))[:3]
    return np.asarray(rng.dirichlet(np.ones(3), 1) @ corners)
