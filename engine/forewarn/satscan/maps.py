"""An analysis's clusters as GeoJSON (RFC 7946) and KML 2.2."""

import html
import json
import re
from collections.abc import Iterable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn.satscan.analysis import Analysis, Circle
from forewarn.satscan.figures import outline_of
from forewarn.satscan.report import MARK, cluster_lines, cluster_title
from forewarn.satscan.summary import cluster_json

_COLOURS = {"busier": "2b39c0", "quieter": "b9802a"}  # blue, green, red, as KML has them
_GRID_DEGREES = 1e-9
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def geojson(analysis: Analysis) -> str:
    """A feature for each cluster, in the coordinates of the locations."""
    features = [
        {
            "type": "Feature",
            "geometry": _geometry(circle),
            "properties": {"cluster": number, **cluster_json(circle)},
        }
        for number, circle in enumerate(analysis.circles, 1)
    ]
    return json.dumps({"type": "FeatureCollection", "generator": MARK, "features": features}) + "\n"


def kml(name: str, analysis: Analysis) -> str:
    """A placemark for each cluster. Its locations are in its description."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", f"Clusters of {name}")
    _add(document, "description", MARK)
    for direction, colour in _COLOURS.items():
        style = SubElement(document, "Style", id=direction)
        _add(SubElement(style, "LineStyle"), "color", f"ff{colour}")
        _add(SubElement(style, "PolyStyle"), "color", f"40{colour}")
    for number, circle in enumerate(analysis.circles, 1):
        mark = SubElement(document, "Placemark")
        _add(mark, "name", cluster_title(number, circle))
        # A viewer reads a description as HTML, once it has undone the XML's own escapes.
        lines = (html.escape(f"{label}: {value}") for label, value in cluster_lines(circle))
        _add(mark, "description", "<br>".join(lines))
        _add(mark, "styleUrl", f"#{circle.cluster.direction}")
        _add_geometry(mark, _geometry(circle))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _geometry(circle: Circle) -> Json:
    """Its circle or ellipse; or its points, if it is only one or follows a network."""
    assert circle.inputs.geography
    places, outline = circle.inputs.geography.locations, outline_of(circle)
    if outline is None:
        return {"type": "MultiPoint", "coordinates": places.xy[circle.members].tolist()}
    if outline.minor == 0:
        return {"type": "Point", "coordinates": [outline.x, outline.y]}
    ring = outline.ring(geographic=places.geographic)
    rings = _cut_at_date_line(ring) if places.geographic else [ring]
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": [rings[0].tolist()]}
    return {"type": "MultiPolygon", "coordinates": [[part.tolist()] for part in rings]}


def _cut_at_date_line(ring: Floats) -> list[Floats]:
    """Anticlockwise rings within 180 degrees east and west (RFC 7946, section 3.1.9).

    Viewers join corners by straight lines, so an uncut ring would go the long way round the globe.
    """
    lon, lat = np.unwrap(ring[:, 0], period=360), ring[:, 1]
    if np.abs(lon).max() <= 180:
        return [ring]
    import shapely

    corners = np.column_stack([lon, lat])
    if turns := round((lon[-1] - lon[0]) / 360):  # around a pole: eastwards for the north one
        corners = np.vstack([corners, (lon[-1], 90 * turns), (lon[0], 90 * turns)])
    copies = [shapely.Polygon(corners + np.array([shift, 0])) for shift in (-360, 0, 360)]
    # The grid closes the seam that rounding leaves between the copies of a polar cap.
    whole = shapely.union_all(shapely.make_valid(copies), grid_size=_GRID_DEGREES)
    parts = shapely.get_parts(whole & shapely.box(-180, -90, 180, 90))
    polygons = shapely.orient_polygons([part for part in parts if part.area])
    return [np.array(polygon.exterior.coords) for polygon in polygons]


def _add_geometry(mark: Element, geometry: Json) -> None:
    coordinates = geometry["coordinates"]
    if geometry["type"] == "Polygon":
        boundary = SubElement(SubElement(mark, "Polygon"), "outerBoundaryIs")
        _add_coordinates(SubElement(boundary, "LinearRing"), coordinates[0])
    elif geometry["type"] == "Point":
        _add_coordinates(SubElement(mark, "Point"), [coordinates])
    else:
        several = SubElement(mark, "MultiGeometry")
        for part in coordinates:
            kind = geometry["type"].removeprefix("Multi")
            _add_geometry(several, {"type": kind, "coordinates": part})


def _add_coordinates(parent: Element, points: Iterable[Sequence[float]]) -> None:
    texts = (f"{lon:.7f},{lat:.7f}" for lon, lat in points)
    _add(parent, "coordinates", " ".join(texts))


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _NOT_IN_XML.sub("\ufffd", text)
