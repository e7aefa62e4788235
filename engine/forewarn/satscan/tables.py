"""An analysis as SaTScan's tables, with its columns in its order: .col and .gis."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import EARTH_RADIUS_KM
from forewarn.data.periods import date_of
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.files.satscan.dates import written
from forewarn.files.satscan.rows import NUMBER
from forewarn.files.writing import spreadsheet_text
from forewarn.satscan.analysis import Analysis, Circle
from forewarn.satscan.inputs import Inputs
from forewarn.satscan.parameters import ParameterFile, located

Row = dict[str, Any]

_FORMATS = {
    **dict.fromkeys(("LLR", "TEST_STAT", "LATITUDE", "LONGITUDE", "LOC_LAT", "LOC_LONG"), ".6f"),
    **dict.fromkeys(("X", "Y", "LOC_X", "LOC_Y"), ".12g"),
    **dict.fromkeys(("P_VALUE", "GBL_PVALUE"), ".6g"),
    **dict.fromkeys(("OBSERVED", "CLU_OBS", "LOC_OBS", "RECURR_INT"), ".0f"),
}
_AREAS_AT_ONCE = 256


def cluster_rows(inputs: Inputs, analysis: Analysis) -> Iterator[Row]:
    """.col: a row for each cluster."""
    places, edges = inputs.geography.locations, inputs.intervals.edges
    for number, circle in enumerate(analysis.circles, 1):
        cluster, centre = circle.cluster, circle.members[0]
        row: Row = {"CLUSTER": number, "LOC_ID": places.ids[centre]}
        row |= _coordinates(inputs, centre, ("LATITUDE", "LONGITUDE"), ("X", "Y"))
        if not inputs.geography.streets:
            positions = places.positions[circle.members]
            radius = _farthest(positions[:1], positions)
            starts = range(0, len(positions), _AREAS_AT_ONCE)
            span = max(_farthest(positions[s:][:_AREAS_AT_ONCE], positions) for s in starts)
            for name, chord in (("RADIUS", radius), ("SPAN", span)):
                row[name] = _along_the_ground(chord) if places.geographic else chord
        row["START_DATE"] = written(edges[cluster.start])
        row["END_DATE"] = written(edges[cluster.end + 1] - 1)
        row["NUMBER_LOC"] = len(circle.members)
        row["TEST_STAT" if inputs.population is None else "LLR"] = cluster.llr
        row |= _p_values(circle)
        names = ("OBSERVED", "EXPECTED", "ODE", "REL_RISK", "POPULATION")
        yield row | _figures(inputs, circle, circle.members, names) | {"GINI_CLUST": "F"}


def location_rows(inputs: Inputs, analysis: Analysis) -> Iterator[Row]:
    """.gis: a row for each location of each cluster."""
    kinds = ("OBS", "EXP", "ODE", "RR", "POP")
    for number, circle in enumerate(analysis.circles, 1):
        whole = _figures(inputs, circle, circle.members, [f"CLU_{kind}" for kind in kinds])
        for member in circle.members:
            row = {"LOC_ID": inputs.geography.locations.ids[member], "CLUSTER": number}
            row |= _p_values(circle) | whole
            row |= _figures(inputs, circle, np.array([member]), [f"LOC_{kind}" for kind in kinds])
            row |= _coordinates(inputs, member, ("LOC_LAT", "LOC_LONG"), ("LOC_X", "LOC_Y"))
            yield row | {"GINI_CLUST": "F"}


def _coordinates(inputs: Inputs, index: int, globe: Sequence[str], plane: Sequence[str]) -> Row:
    places = inputs.geography.locations
    x, y = places.xy[index].tolist()
    return {globe[0]: y, globe[1]: x} if places.geographic else {plane[0]: x, plane[1]: y}


def _farthest(some: Floats, others: Floats) -> float:
    return float(np.linalg.norm(some[:, None] - others, axis=2).max())


def _along_the_ground(chord: float) -> float:
    return float(2 * EARTH_RADIUS_KM * np.arcsin(min(chord / (2 * EARTH_RADIUS_KM), 1)))


def _p_values(circle: Circle) -> Row:
    values = (circle.cluster.p_value, circle.cluster.recurrence_days, circle.gumbel_p_value)
    named = zip(("P_VALUE", "RECURR_INT", "GBL_PVALUE"), values, strict=True)
    return {name: value for name, value in named if value is not None}


def _figures(inputs: Inputs, circle: Circle, members: Ints, names: Sequence[str]) -> Row:
    """Observed, expected, their ratio and, with a population, relative risk and people."""
    comparison, window = inputs.comparison, slice(circle.cluster.start, circle.cluster.end + 1)
    if len(comparison.counts.streams) > 1:
        return {}
    observed = float(comparison.counts.values[window, 0, members].sum())
    expected = float(comparison.expected[window, 0, members].sum())
    values = [observed, expected, observed / expected if expected else 0.0]
    if inputs.population is not None:
        total = float(comparison.totals_or_zeros[0])
        elsewhere = (total - observed) / (total - expected) if total > expected else 1.0
        values += [values[2] / elsewhere if elsewhere else np.inf, inputs.population[members].sum()]
    return dict(zip(names, values, strict=False))


def as_text(rows: Sequence[Row], *, header: bool) -> str:
    lines = [[_cell(name, value) for name, value in row.items()] for row in rows]
    if header and rows:
        lines.insert(0, list(rows[0]))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def _cell(name: str, value: Any) -> str:
    if isinstance(value, float):
        return format(value, _FORMATS.get(name, ".2f" if value >= 0.1 or value == 0 else ".2g"))
    text = str(value) if NUMBER.fullmatch(str(value)) else spreadsheet_text(str(value))
    return '"' + text.replace('"', '""') + '"' if len(text.split()) > 1 or '"' in text else text


def to_json(inputs: Inputs, analysis: Analysis) -> Json:
    """As `scan` prints its clusters, but a cluster ends on the last day of its window."""
    ids, edges = inputs.geography.locations.ids, inputs.intervals.edges
    clusters = [
        circle.cluster.to_json(inputs.comparison.counts.calendar)
        | {
            "start": date_of(edges[circle.cluster.start]).isoformat(),
            "end": date_of(edges[circle.cluster.end + 1] - 1).isoformat(),
            "centre": ids[circle.members[0]],
        }
        for circle in analysis.circles
    ]
    replicates = len(analysis.null.best) if analysis.null else 0
    return {"clusters": clusters, "replicates": replicates, "notes": list(analysis.notes)}


def table_paths(prm: ParameterFile) -> tuple[Path, Path]:
    """Where SaTScan would put them: for the ResultsFile out.txt, out.col.txt and out.gis.txt."""
    results = located(prm.parameters.results_file or prm.path.name, prm.path.parent)
    col, gis = (results.parent / f"{results.stem}.{kind}.txt" for kind in ("col", "gis"))
    inputs = {path.resolve() for path in (prm.path, *(file.path for file in prm.files.values()))}
    if inputs & {col.resolve(), gis.resolve()}:
        raise prm.refusal("the tables would replace an input. Change ResultsFile.")
    return col, gis


def write_tables(prm: ParameterFile, inputs: Inputs, analysis: Analysis) -> None:
    for path, rows in zip(table_paths(prm), (cluster_rows, location_rows), strict=True):
        header = prm.parameters.print_ascii_column_headers
        try:
            path.write_text(as_text(list(rows(inputs, analysis)), header=header), encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Name another place with "
                "--set ResultsFile=PATH."
            ) from None
