"""An analysis as SaTScan's tables, with its columns in its order: .col and .gis."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from forewarn.arrays import Ints
from forewarn.files.satscan.rows import NUMBER
from forewarn.files.writing import spreadsheet_text
from forewarn.satscan.analysis import Analysis, Circle
from forewarn.satscan.figures import along_the_ground, figures_of, outline_of, span_of
from forewarn.satscan.inputs import Inputs

Row = dict[str, Any]

_FORMATS = {
    **dict.fromkeys(("LLR", "TEST_STAT", "LATITUDE", "LONGITUDE", "LOC_LAT", "LOC_LONG"), ".6f"),
    **dict.fromkeys(("X", "Y", "LOC_X", "LOC_Y"), ".12g"),
    **dict.fromkeys(("P_VALUE", "GBL_PVALUE"), ".6g"),
    **dict.fromkeys(("OBSERVED", "CLU_OBS", "LOC_OBS", "RECURR_INT"), ".0f"),
}


def cluster_rows(inputs: Inputs, analysis: Analysis) -> Iterator[Row]:
    """.col: a row for each cluster."""
    for number, circle in enumerate(analysis.circles, 1):
        cluster, centre = circle.cluster, circle.members[0]
        row: Row = {"CLUSTER": number, "LOC_ID": inputs.ids[centre]}
        row |= _coordinates(inputs, centre, ("LATITUDE", "LONGITUDE"), ("X", "Y"))
        row |= _extent(circle)
        row["START_DATE"], row["END_DATE"] = inputs.intervals.written(cluster.start, cluster.end)
        if not analysis.parameters.purely_temporal:
            row["NUMBER_LOC"] = len(circle.members)
        is_ratio = not (inputs.comparison.margins or inputs.comparison.stratified_by == "period")
        if is_ratio:
            row["LLR"] = cluster.llr / circle.penalty
        if circle.ellipse or not is_ratio:
            row["TEST_STAT"] = cluster.llr
        row |= _p_values(circle)
        names = ("OBSERVED", "EXPECTED", "ODE", "REL_RISK", "POPULATION")
        yield row | _figures(circle, circle.members, names) | {"GINI_CLUST": "F"}


def location_rows(inputs: Inputs, analysis: Analysis) -> Iterator[Row]:
    """.gis: a row for each location of each cluster."""
    kinds = ("OBS", "EXP", "ODE", "RR", "POP")
    for number, circle in enumerate(analysis.circles, 1):
        whole = _figures(circle, circle.members, [f"CLU_{kind}" for kind in kinds])
        for member in circle.members:
            row: Row = {"LOC_ID": inputs.ids[member], "CLUSTER": number}
            row |= _p_values(circle) | whole
            row |= _figures(circle, np.array([member]), [f"LOC_{kind}" for kind in kinds])
            row |= _coordinates(inputs, member, ("LOC_LAT", "LOC_LONG"), ("LOC_X", "LOC_Y"))
            yield row | {"GINI_CLUST": "F"}


def _coordinates(inputs: Inputs, index: int, globe: Sequence[str], plane: Sequence[str]) -> Row:
    if not inputs.geography:
        return {}
    places = inputs.geography.locations
    x, y = places.xy[index].tolist()
    return {globe[0]: y, globe[1]: x} if places.geographic else {plane[0]: x, plane[1]: y}


def _extent(circle: Circle) -> Row:
    outline, geography = outline_of(circle), circle.inputs.geography
    if not (outline and geography):
        return {}
    places = geography.locations
    minor, span = along_the_ground(outline.minor, places), span_of(circle, places)
    if not circle.ellipse:
        return {"RADIUS": minor, "SPAN": span}
    axes = {"E_MINOR": minor, "E_MAJOR": along_the_ground(outline.minor * outline.shape, places)}
    return axes | {"E_ANGLE": outline.angle, "E_SHAPE": outline.shape, "SPAN": span}


def _p_values(circle: Circle) -> Row:
    values = (circle.cluster.p_value, circle.cluster.recurrence_days, circle.gumbel_p_value)
    named = zip(("P_VALUE", "RECURR_INT", "GBL_PVALUE"), values, strict=True)
    return {name: value for name, value in named if value is not None}


def _figures(circle: Circle, members: Ints, names: Sequence[str]) -> Row:
    """As in SaTScan, there are none for several data sets."""
    if len(circle.inputs.comparison.counts.streams) > 1:
        return {}
    named = zip(names, figures_of(circle, members, 0), strict=True)
    return {name: value for name, value in named if value is not None}


def as_text(rows: Sequence[Row], *, header: bool) -> str:
    lines = [[_cell(name, value) for name, value in row.items()] for row in rows]
    if header and rows:
        lines.insert(0, list(rows[0]))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def _cell(name: str, value: Any) -> str:
    if isinstance(value, float):
        return format(
            value, _FORMATS.get(name, ".2f" if abs(value) >= 0.1 or value == 0 else ".2g")
        )
    text = str(value) if NUMBER.fullmatch(str(value)) else spreadsheet_text(str(value))
    return '"' + text.replace('"', '""') + '"' if len(text.split()) > 1 or '"' in text else text
