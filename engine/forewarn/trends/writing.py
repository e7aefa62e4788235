"""Lines as JSON, as CSV and as a frame."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from pydantic_core import to_json

from forewarn.arrays import Floats
from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.files.writing import csv_cell
from forewarn.trends.direction import direction_of
from forewarn.trends.lines import Line

if TYPE_CHECKING:
    import pandas as pd

NAMES = ("stream", "stratum", "area")
FIGURES = (
    *("denominator", "percent", "per_100_000", "baseline", "lower", "upper"),
    *("nowcast_low", "nowcast_high"),
)
POINT = ("time", "count", "count_between", "missing", "unfinished", *FIGURES)


def as_json(about: Json, lines: Sequence[Line]) -> bytes:
    """`about`, with the lines as its `series`."""
    # Joined once, since each copy of tens of megabytes takes time.
    parts = [part for line in lines for part in (b",", *_line_as_json(line))]
    return b"".join([to_json(about)[:-1], b',"series":[', *parts[1:], b"]}"])


def as_csv(lines: Sequence[Line]) -> Iterator[str]:
    yield ",".join((*NAMES, *POINT)) + "\n"
    for line in lines:
        names = ",".join(csv_cell(getattr(line, name) or "") for name in NAMES)
        columns = [column or [None] * len(line.least) for column in _columns(line)]
        yield "".join(f"{names},{','.join(map(_cell, r))}\n" for r in zip(*columns, strict=True))


def as_frame(line: Line) -> "pd.DataFrame":
    """Without what only the service has: masks, baselines and nowcasts."""
    import pandas as pd

    times = pd.DatetimeIndex(list(map(line.calendar.start, line.periods)))
    fields = ("count", "missing", "unfinished", *FIGURES[:3])
    columns = {name: getattr(line, name) for name in NAMES}
    columns["time"] = times if line.calendar.unit == "hour" else times.tz_localize(None)
    return pd.DataFrame(columns | {name: getattr(line, name) for name in fields})


def _line_as_json(line: Line) -> tuple[bytes, ...]:
    """Filled in from columns, since a dictionary for each point takes longer than the sums."""
    direction, columns = direction_of(line), _columns(line)
    fields = (f'"{n}":{"%b" if c else "null"}' for n, c in zip(POINT, columns, strict=True))
    point = ("{" + ",".join(fields) + "}").encode()
    texts = [
        # Only a range has a comma of its own.
        map(to_json, column) if name == "count_between" else to_json(column)[1:-1].split(b",")
        for name, column in zip(POINT, columns, strict=True)
        if column
    ]
    about = {name: getattr(line, name) for name in NAMES}
    about |= {"direction": direction.way, "change": direction.change}
    points = b",".join([point % row for row in zip(*texts, strict=True)])
    return to_json(about)[:-1], b',"points":[', points, b"]}"


def _columns(line: Line) -> list[Sequence[object]]:
    """In the order of `POINT`. One that holds nothing is empty."""
    ranges: list[tuple[float, float] | None] = []
    if (line.least < line.most).any():
        ends = zip(line.least.tolist(), line.most.tolist(), strict=True)
        ranges = [(low, high) if low < high else None for low, high in ends]
    figures = (line.denominator, line.percent, line.per_100_000, *line.usual, *line.nowcast)
    return [
        _labels(line.calendar, line.periods),
        _plain(line.count),
        ranges,
        line.missing.tolist(),
        line.unfinished.tolist(),
        *map(_plain, figures),
    ]


@lru_cache(maxsize=4)
def _labels(calendar: Calendar, periods: range) -> tuple[str, ...]:
    return tuple(map(calendar.label, periods))


def _plain(values: Floats) -> Sequence[float | None]:
    if (is_unknown := np.isnan(values)).all():
        return []
    rounded: list[float] = values.round(4).tolist()
    return [None if math.isnan(v) else v for v in rounded] if is_unknown.any() else rounded


def _cell(value: object) -> str:
    if isinstance(value, tuple):
        return "{:.0f} to {:.0f}".format(*value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
