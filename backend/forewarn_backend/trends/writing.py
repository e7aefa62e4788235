"""Lines as JSON and as CSV."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn.files.writing import csv_cell
from forewarn.trends.direction import direction_of
from forewarn.trends.lines import Line
from forewarn_backend.trends.schemas import Point

_COLUMNS = ("stream", "stratum", "area", *Point.model_fields)


def described(line: Line) -> Json:
    """As `LineOut`, whose own checks would take longer than the sums."""
    direction, columns = direction_of(line), _columns(line)
    points = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    names = {"stream": line.stream, "stratum": line.stratum, "area": line.area}
    return names | {"direction": direction.way, "change": direction.change, "points": points}


def as_csv(lines: Sequence[Line]) -> Iterator[str]:
    yield ",".join(_COLUMNS) + "\n"
    for line in lines:
        names = ",".join(csv_cell(name or "") for name in (line.stream, line.stratum, line.area))
        rows = zip(*_columns(line).values(), strict=True)
        yield "".join(f"{names},{','.join(map(_cell, row))}\n" for row in rows)


def _columns(line: Line) -> dict[str, Sequence[object]]:
    """In the order of `Point`."""
    ranges = zip(line.least.tolist(), line.most.tolist(), strict=True)
    figures = (line.denominator, line.percent, line.per_100_000, *line.usual, *line.nowcast)
    columns = (
        list(map(line.calendar.label, line.periods)),
        _plain(line.count),
        [(low, high) if low < high else None for low, high in ranges],
        line.missing.tolist(),
        line.unfinished.tolist(),
        *map(_plain, figures),
    )
    return dict(zip(Point.model_fields, columns, strict=True))


def _plain(values: Floats) -> Sequence[float | None]:
    if np.isnan(values).all():
        return [None] * len(values)
    return [None if math.isnan(value) else value for value in values.round(4).tolist()]


def _cell(value: object) -> str:
    if isinstance(value, tuple):
        return "{:.0f} to {:.0f}".format(*value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
