"""One figure for each location, on the map."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.bulletin import dots
from forewarn.bulletin.document import INK, MUTED, WARM, WIDTH_MM, Picture
from forewarn.bulletin.drawing import Drawing, points
from forewarn.data.geography import EARTH_RADIUS_KM, Locations, Shape

_SHADES = ("#e3eef8", "#b3d0e9", "#74a9d3", "#3a7cb5", "#174a7c")
_UNKNOWN, _HIDDEN, _PANEL = "#ffffff", "#d9d5cb", "#f6f7f9"
_TALLEST_MM, _LOWEST_MM, _LEGEND, _MARGIN = 88.0, 45.0, 105.0, 18.0
_ROOM_FOR_NAMES = 110.0


def map_of(
    locations: Locations,
    bounds: Floats,
    legend: str,
    *,
    numbered: Sequence[int],
    alerted: Collection[str],
) -> Picture:
    """`bounds` are [least or most, location]. A range that spans two shades gets neither."""
    breaks = _breaks(bounds.mean(axis=0))
    low, high = np.searchsorted(breaks, np.nan_to_num(bounds), side="right")
    shades = np.array(_SHADES)[np.linspace(0, 4, len(breaks) + 1).round().astype(int)]
    fills = np.where(low == high, shades[low], _HIDDEN)
    fills[np.isnan(bounds[0])] = _UNKNOWN
    drawing, shapes, scale = _fitted(locations)
    radius = float(np.clip(32 / np.sqrt(len(shapes)), 1.2, 6.5))
    if not locations.are_areas:
        shapes = _on_a_panel(drawing, locations, shapes, radius, numbered, scale)
    is_alerted = np.isin(locations.ids, list(alerted))
    for place in np.lexsort((np.nan_to_num(bounds[1]), is_alerted)):
        edge = (WARM, min(1.1, radius / 3)) if is_alerted[place] else (MUTED, 0.25)
        _draw(
            drawing, shapes[place], radius, fill=fills[place], stroke=edge[0], stroke_width=edge[1]
        )
    for number, place in reversed(list(enumerate(numbered, 1))):
        _number(drawing, shapes[place], number, radius, is_dark=fills[place] in _SHADES[3:])
    keys = [(shade, MUTED, text) for shade, text in zip(shades, _classes(breaks), strict=True)][
        ::-1
    ]
    keys += [(f, MUTED, t) for f, t in ((_HIDDEN, "Masked"), (_UNKNOWN, "No figure")) if f in fills]
    _legend(drawing, legend, keys + [(_UNKNOWN, WARM, "In an alert")] * bool(is_alerted.any()))
    return drawing.picture(f"A map of each location, shaded by: {legend}")


def _breaks(values: Floats) -> Floats:
    """About the fifths of those above zero, to two digits."""
    values = values[values > 0]
    if not len(values):
        return values
    fifths = np.quantile(values, (0.2, 0.4, 0.6, 0.8), method="higher")
    return np.unique([float(f"{value:.2g}") for value in fifths])


def _classes(breaks: Floats) -> list[str]:
    texts = [f"{value:,.10g}" for value in breaks]
    if not texts:
        return ["0"]
    middle = (f"{low} to under {high}" for low, high in pairwise(texts))
    return [f"Under {texts[0]}", *middle, f"{texts[-1]} or more"]


def _fitted(locations: Locations) -> tuple[Drawing, Sequence[Shape], float]:
    """A drawing as tall as the map needs, the shapes in its points, and the scale."""
    shapes = np.array(locations.shapes, dtype=object)
    if locations.geographic:
        lon, lat = np.median(locations.xy, axis=0)
        shapes = shapely.transform(shapes, lambda xy: _equal_area(xy, lon, lat))
    west, south, east, north = shapely.total_bounds(shapes)
    size = np.maximum([east - west, north - south], 1e-9)
    largest = Drawing(WIDTH_MM, _TALLEST_MM)
    room = np.array([largest.width - _LEGEND, largest.height]) - 2 * _MARGIN
    room[0] -= 0 if locations.are_areas else _ROOM_FOR_NAMES
    scale = (room / size).min()
    share = (size[1] * scale + 2 * _MARGIN) / largest.height
    drawing = Drawing(WIDTH_MM, max(share * _TALLEST_MM, _LOWEST_MM))
    middle = np.array([west + east, south + north]) / 2
    centre = np.array([drawing.width - _LEGEND, drawing.height]) / 2
    shapes = shapely.transform(shapes, lambda xy: (xy - middle) * [scale, -scale] + centre)
    return drawing, list(shapely.simplify(shapes, 0.15)), float(scale)


def _on_a_panel(
    drawing: Drawing,
    locations: Locations,
    shapes: Sequence[Shape],
    radius: float,
    first_named: Sequence[int],
    scale: float,
) -> Sequence[Shape]:
    """Points have no outline to tell where they are, so they get names and a scale."""
    width, xy = drawing.width - _LEGEND - 6, shapely.get_coordinates(shapely.centroid(shapes))
    drawing.add("rect", width=width, height=drawing.height, rx=3, fill=_PANEL)
    if locations.geographic and np.ptp(xy, axis=0).any():
        per_km = scale / EARTH_RADIUS_KM
        km, y = 10 ** np.floor(np.log10(120 / per_km)), drawing.height - 6
        drawing.line(np.array([8, 8 + km * per_km]), np.full(2, y), MUTED, 1, stroke_linecap="butt")
        drawing.text(12 + km * per_km, y + 2.3, f"{km:,.10g} km")
    if len(xy) <= dots.MOST_ARRANGED:
        xy, order = dots.moved_apart(xy, radius), dict.fromkeys([*first_named, *range(len(xy))])
        for label in dots.labels(xy, radius, locations.names, list(order), width):
            drawing.text(*label)
    return list(shapely.points(xy))


def _equal_area(degrees: Floats, lon: float, lat: float) -> Floats:
    """Lambert's azimuthal projection about a centre. It has no seam at 180 degrees."""
    (east, north), centre = np.radians(degrees - [lon, 0]).T, np.radians(lat)
    toward = np.cos(north) * np.cos(east)
    cosine = np.sin(centre) * np.sin(north) + np.cos(centre) * toward
    plane = [np.cos(north) * np.sin(east), np.cos(centre) * np.sin(north) - np.sin(centre) * toward]
    return np.asarray((np.sqrt(2 / np.maximum(1 + cosine, 1e-6)) * plane).T)


def _draw(drawing: Drawing, shape: Shape, radius: float, **look: object) -> None:
    if shapely.get_dimensions(shape) < 2:
        drawing.add("circle", cx=shape.centroid.x, cy=shape.centroid.y, r=radius, **look)
        return
    rings = shapely.get_rings(shapely.get_parts(shape))
    path = "".join(f"M{points(*shapely.get_coordinates(ring).T)}Z" for ring in rings)
    drawing.add("path", d=path, fill_rule="evenodd", stroke_linejoin="round", **look)


def _number(drawing: Drawing, shape: Shape, number: int, radius: float, *, is_dark: bool) -> None:
    """In its dot if that is large enough, and else on a white one."""
    spot, has_room = shape.representative_point(), shape.area == 0 and radius >= 5
    if not has_room:
        drawing.add(
            "circle", cx=spot.x, cy=spot.y, r=4.6, fill="white", stroke=INK, stroke_width=0.3
        )
    colour = "#ffffff" if has_room and is_dark else INK
    drawing.text(spot.x, spot.y + 2.3, str(number), "middle", colour=colour, size=6.5)


def _legend(drawing: Drawing, title: str, keys: list[tuple[str, str, str]]) -> None:
    x, y = drawing.width - _LEGEND + 4, drawing.height / 2 - 6 * len(keys)
    drawing.text(x, y - 2, title, colour=INK, size=8)
    for row, (fill, edge, text) in enumerate(keys):
        top, width = y + 5 + 12 * row, 1.3 if edge == WARM else 0.25
        drawing.add(
            "rect", x=x, y=top, width=9, height=9, fill=fill, stroke=edge, stroke_width=width
        )
        drawing.text(x + 14, top + 7, text)
