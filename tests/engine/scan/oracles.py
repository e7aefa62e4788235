"""The peers' inputs, as the engine takes them."""

from dataclasses import replace

import numpy as np

from forewarn.data.geography import Geography, Locations
from tests.support import build
from tests.support.published import rows


def panel(path):
    header, *body = rows(path)
    values = build.panel([row[1:] for row in body], start=body[0][0])
    return replace(values, locations=tuple(header[1:]))


def geography(folder):
    header, *body = rows(folder / "locations.csv")
    numbers = np.array([row[1:] for row in body], dtype=float)
    places = Locations.from_points(tuple(row[0] for row in body), numbers[:, :2])
    return Geography(replace(places, properties={header[3]: numbers[:, 2]}))
