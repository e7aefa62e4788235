"""TopoJSON, whose shapes share their arcs, as GeoJSON features."""

from typing import Any

import numpy as np

from forewarn.arrays import Floats
from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.phrases import listed, quoted

# How many levels of lists stand above each line's arcs.
_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}


def features_of(
    name: str, topology: dict[str, Any], lines: bool
) -> tuple[list[dict[str, Any]], tuple[str, ...]]:
    """Those of the object that has the most lines, or else points and areas, and a note."""
    try:
        objects = {key: own.get("geometries", [own]) for key, own in topology["objects"].items()}
        chosen = max(
            objects, key=lambda key: sum(("Line" in str(g["type"])) == lines for g in objects[key])
        )
        decoder = _Decoder(name, topology)
        features = [
            {key: own[key] for key in ("id", "properties") if key in own}
            | {"geometry": decoder.geometry(own)}
            for own in objects[chosen]
        ]
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise InputError(f"{name} is not valid TopoJSON: check its objects and arcs.") from None
    others = [key for key in objects if key != chosen]
    note = f"{name}: its largest object, {quoted(chosen)}, was read, and not {listed(others)}."
    return features, (note,) if others else ()


class _Decoder:
    def __init__(self, name: str, topology: dict[str, Any]) -> None:
        self._name, self._points = name, 0
        transform = topology.get("transform")
        self._scale = np.array(transform["scale"] if transform else (1, 1), dtype=float)
        self._shift = np.array(transform["translate"] if transform else (0, 0), dtype=float)
        arcs = (np.array([p[:2] for p in arc], dtype=float) for arc in topology.get("arcs", ()))
        # With a transform, each point of an arc is a step from the one before.
        self._arcs = [self._placed(arc.cumsum(axis=0) if transform else arc) for arc in arcs]

    def geometry(self, own: dict[str, Any]) -> dict[str, Any] | None:
        if (kind := own["type"]) is None:
            return None
        if kind == "GeometryCollection":
            return {"type": kind, "geometries": list(map(self.geometry, own["geometries"]))}
        if kind in _DEPTHS:
            return {"type": kind, "coordinates": self._joined(own["arcs"], _DEPTHS[kind])}
        points = np.array(own["coordinates"], dtype=float)[..., :2]
        return {"type": kind, "coordinates": self._placed(points).tolist()}

    def _placed(self, points: Floats) -> Floats:
        return np.asarray(points * self._scale + self._shift)

    def _joined(self, arcs: list[Any], depth: int) -> Any:
        if depth:
            return [self._joined(part, depth - 1) for part in arcs]
        # Arc ~i is arc i backwards. Each starts where the one before it ends.
        pieces = [self._arcs[i] if i >= 0 else self._arcs[~i][::-1] for i in arcs]
        self._points += sum(map(len, pieces))  # one long arc may be used over and over
        limits.check_limit(self._name, self._points, limits.MOST_ROWS, "points")
        return np.concatenate([pieces[0], *(piece[1:] for piece in pieces[1:])])
