"""What the browser needs to draw a map, and a map whose values come with the page."""

import re
from collections.abc import Mapping, Sequence
from urllib.parse import urlsplit

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.data.geography import Geography
from forewarn.data.results import Direction, Json
from forewarn_backend.core.settings import settings
from forewarn_dashboard.elements import StillMap
from forewarn_dashboard.shapes import sketch_of


def base_map(geography: Geography, layer: Json | None = None) -> Json:
    """`layer` is a monitor's cells or segments. Without it, the locations are what is coloured."""
    locations, sketch = geography.locations, sketch_of(geography.locations)
    kind = "locations" if layer is None else layer["kind"]
    if layer is not None and kind != "locations":
        shapes = [feature["geometry"] for feature in layer["features"]]
    else:
        shapes = sketch.grounds
    streets = None
    if geography.streets is not None and kind != "segments":
        streets = shapely.geometry.mapping(shapely.multilinestrings(geography.streets.lines))
    tiles = settings().map_tiles
    return {
        "kind": kind,
        "shapes": shapes,
        "streets": streets,
        "ids": locations.ids,
        "names": locations.names,
        "points": sketch.markers(),
        "areas": locations.are_areas,
        "geographic": locations.geographic,
        "tiles": None if tiles == "none" or not locations.geographic else tiles,
        "tileCredit": _tile_credit(),
    }


def _tile_credit() -> Json:
    """As it is set. Without that, OpenStreetMap's own, or else the name of the server."""
    text, url = settings().map_credit, settings().map_credit_url
    host = re.sub(r"^.*\{s\}[^.]*\.", "", urlsplit(settings().map_tiles).hostname or "")
    if not text and "openstreetmap" in settings().map_tiles:
        text, url = "© OpenStreetMap contributors", url or "https://www.openstreetmap.org/copyright"
    return {"text": text or (host and f"Map from {host}"), "url": url}


def still_map(
    id_: str,
    geography: Geography,
    frames: Mapping[str, Floats] | None = None,
    *,
    legend: Sequence[str] = (),
    scale: str = "probability",
    outlined: Sequence[str] = (),
    direction: Direction = "busier",
    extreme: bool = False,
    zoom_to_outline: bool = False,
) -> StillMap:
    """`frames` are values from 0 to 1 for each location, by label; several get a slider.

    `legend` is the words under the left, middle and right of the colours. `scale` names a ramp of
    assets/map/colours.mjs.
    """
    outline = sketch_of(geography.locations).outline(outlined) if outlined else None
    shown = [
        {"label": label, "values": [None if np.isnan(v) else v for v in values.round(3).tolist()]}
        for label, values in (frames or {}).items()
    ]
    mark = {"shape": outline, "direction": direction, "open": True, "extreme": extreme}
    own = {
        "frames": shown,
        "legend": legend,
        "scale": scale,
        "outline": outline and mark,
        "zoomToOutline": zoom_to_outline,
    }
    return StillMap(id_, base_map(geography) | own)
