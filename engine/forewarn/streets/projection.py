"""Street geometry is worked out in metres, on a plane centred on the locations."""

import numpy as np
import pyproj

from forewarn.arrays import Floats
from forewarn.data.geography import Locations


class Plane:
    """Planar coordinates are taken to be metres already."""

    def __init__(self, locations: Locations) -> None:
        self._projection = None
        if locations.geographic:
            # Averaged on the sphere, so that a town on the 180th meridian stays whole.
            x, y, z = locations.positions.mean(axis=0)
            lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
            self._projection = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")

    def to_metres(self, xy: Floats) -> Floats:
        return self._project(xy, inverse=False)

    def from_metres(self, xy: Floats) -> Floats:
        return self._project(xy, inverse=True)

    def _project(self, xy: Floats, *, inverse: bool) -> Floats:
        if self._projection is None:
            return xy
        return np.column_stack(self._projection(xy[:, 0], xy[:, 1], inverse=inverse))
