"""The highways in OpenStreetMap XML, read without GDAL, which takes other XML for instructions."""

from itertools import groupby
from xml.parsers import expat

import numpy as np
import shapely
from numpy.typing import NDArray

from forewarn.errors import InputError, Problem
from forewarn.files.source import Source


def highways(source: Source) -> NDArray[np.object_]:
    nodes: dict[str, tuple[float, float]] = {}
    roads: list[list[str]] = []
    way: list[str] = []
    tags: dict[str, str] = {}
    parser = expat.ParserCreate()

    def refuse(*_: object) -> None:
        raise InputError(
            f"{source.name} is XML, but not an OpenStreetMap extract. "
            "Save it as GeoJSON, GeoPackage or a zipped Shapefile."
        )

    def start_root(element: str, _: dict[str, str]) -> None:
        if element != "osm":
            refuse()
        parser.StartElementHandler = start

    def start(element: str, attributes: dict[str, str]) -> None:
        if element == "node" and "lon" in attributes:
            nodes[attributes["id"]] = float(attributes["lon"]), float(attributes["lat"])
        elif element == "way":
            way.clear()
            tags.clear()
        elif element == "nd" and "ref" in attributes:
            way.append(attributes["ref"])
            if "lon" in attributes:  # Overpass's `out geom`
                nodes[attributes["ref"]] = float(attributes["lon"]), float(attributes["lat"])
        elif element == "tag":
            tags[attributes["k"]] = attributes["v"]

    def end(element: str) -> None:
        if element == "way" and "highway" in tags and tags.get("area") != "yes":
            roads.append(way.copy())

    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler = start_root, end
    try:
        parser.Parse(source.data, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError):
        problem = Problem("this is not valid OpenStreetMap XML.", parser.CurrentLineNumber)
        raise InputError.listing(source.name, [problem]) from None
    # An extract's edge cuts a road, and a straight line must not bridge the part outside it.
    runs = (list(run) for road in roads for has, run in groupby(road, nodes.__contains__) if has)
    lines = [shapely.linestrings([nodes[id_] for id_ in run]) for run in runs if len(run) > 1]
    return np.array(lines, dtype=object)
