"""The outline of a circular or elliptic cluster."""

from typing import NamedTuple

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.geography import EARTH_RADIUS_KM

_CORNERS = 72


class Ellipse(NamedTuple):
    x: float  # of its centre; a longitude on the globe
    y: float
    minor: float  # the short semi-axis; in km on the globe
    shape: float = 1.0
    angle: float = 0.0  # of the long axis, in degrees anticlockwise from east: over -90, up to 90

    def ring(self, *, geographic: bool) -> Floats:
        """[corner, 2]: a closed line just outside it, anticlockwise.

        Longitudes run on beyond 180 degrees, so that the line stays whole.
        """
        turns = 2 * np.pi * (np.arange(_CORNERS + 1) % _CORNERS) / _CORNERS
        reach = self.minor / np.cos(np.pi / _CORNERS)
        offsets = reach * (self.shape * np.cos(turns) + 1j * np.sin(turns))
        offsets *= np.exp(1j * np.radians(self.angle))
        if not geographic:
            return np.column_stack([self.x + offsets.real, self.y + offsets.imag])
        arc = 2 * np.arcsin(np.minimum(np.abs(offsets) / (2 * EARTH_RADIUS_KM), 1))
        bearing, latitude = np.angle(offsets), np.radians(self.y)
        east, north = np.sin(arc) * np.cos(bearing), np.sin(arc) * np.sin(bearing)
        height = np.sin(latitude) * np.cos(arc) + np.cos(latitude) * north
        outwards = np.cos(latitude) * np.cos(arc) - np.sin(latitude) * north
        longitudes = self.x + np.degrees(np.arctan2(east, outwards))
        return np.column_stack([longitudes, np.degrees(np.arcsin(np.clip(height, -1, 1)))])
