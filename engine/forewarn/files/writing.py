"""Writes counts and forecasts as CSV."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from forewarn.arrays import Floats, Ints
from forewarn.data.panel import ABSENT, SUPPRESSED, Panel, Reports
from forewarn.data.series import EVERY_STRATUM, Series
from forewarn.forecast.base import Forecast

if TYPE_CHECKING:
    from forewarn.files.counts.case_ids import Cases

COUNTS_HEADER = "location,time,stream,count,status"
_ROWS_PER_PIECE = 20_000
_FORMULA = re.compile(r"(?!-[0-9.]+$)'*[=+\-@\t\r]")


def spreadsheet_text(cell: str) -> str:
    """The cell, with an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def csv_cell(text: str) -> str:
    """A user's text as one cell, which the reader gives back as it was."""
    text = spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def count_cells(value: float) -> str:
    """The count and the status."""
    if value >= 0:
        return f"{value:.0f},observed"
    return ",suppressed" if value == SUPPRESSED else ",absent" if value == ABSENT else ",missing"


def counts_csv(reports: Reports, cases: "Cases | None" = None) -> Iterator[str]:
    """`location,time,stream,count,status`, sorted by the first three. Give settled reports."""
    if reports.has_parts or cases:
        yield from _with_parts(reports, cases.ids_by_cell(reports) if cases else None)
        return
    yield f"{COUNTS_HEADER}\n"
    places, locations = _in_order(reports.locations)
    streams, keys = _row_keys(reports)
    middles = np.array([f",{key}," for key in keys], dtype=object)
    # Many locations to a piece, since a web server pays for each piece that it sends.
    step = max(_ROWS_PER_PIECE // max(len(keys), 1), 1)
    for start in range(0, len(places), step):
        part = slice(start, start + step)
        values = reports.values[:, streams[:, None], places[part]]
        distinct, codes = np.unique(values.transpose(2, 0, 1).ravel(), return_inverse=True)
        ends = np.array([f"{count_cells(value)}\n" for value in distinct.tolist()], dtype=object)
        # One join of shared strings is far quicker than a string for each row.
        rows = np.empty((values.shape[2], len(keys), 3), dtype=object)
        rows[..., 0], rows[..., 1] = locations[part, None], middles
        rows[..., 2] = ends[codes].reshape(rows.shape[:2])
        yield "".join(rows.ravel().tolist())


def _with_parts(
    reports: Reports, ids: Mapping[tuple[int, str, int], list[str]] | None
) -> Iterator[str]:
    """With `stratum`, `denominator` and `case_id` after those, if it has them."""
    counts, among = reports.by_stratum()
    has_strata = counts.has_parts
    more = ",stratum" * has_strata + ",denominator" * bool(among) + ",case_id" * bool(ids)
    yield f"{COUNTS_HEADER}{more}\n"
    layers, _ = _in_order(counts.streams)
    series = [Series.of(counts.streams[layer]) for layer in layers]
    streams = [csv_cell(each.stream) for each in series]
    strata = [f",{csv_cell(each.stratum or EVERY_STRATUM)}" * has_strata for each in series]
    times = list(map(counts.calendar.label, counts.periods))
    for place, location in zip(*_in_order(counts.locations), strict=True):
        values = counts.values[:, layers, place]
        given = values != ABSENT
        ends = [""] * int(given.sum())
        if among:
            sizes = among.values[:, layers, place][given].tolist()
            ends = [f",{size:.0f}" if size > 0 else "," for size in sizes]
        cells = np.argwhere(given).tolist()
        if ids:
            own = (ids.get((row, series[at].key, place), ()) for row, at in cells)
            ends = [f",{csv_cell(' '.join(each))}" for each in own]
        rows = zip(cells, values[given].tolist(), ends, strict=True)
        yield "".join(
            f"{location},{times[row]},{streams[at]},{count_cells(value)}{strata[at]}{end}\n"
            for (row, at), value, end in rows
        )


def forecast_csv(forecast: Forecast) -> Iterator[str]:
    """`location,time,stream,expected,lower,upper`, empty where there is too little history."""
    yield "location,time,stream,expected,lower,upper\n"
    panels = (forecast.expected, forecast.lower, forecast.upper)
    streams, keys = _row_keys(forecast.expected)
    for place, location in zip(*_in_order(forecast.expected.locations), strict=True):
        rows = np.column_stack([p.values[:, streams, place].ravel() for p in panels]).round(4)
        for key, row in zip(keys, rows.tolist(), strict=True):
            cells = ",".join("" if np.isnan(value) else str(value) for value in row)
            yield f"{location},{key},{cells}\n"


def columns_csv(grid: Panel, columns: Mapping[str, Floats]) -> Iterator[str]:
    """`location,time,stream`, whole numbers from arrays like the grid's, and any `stratum`."""
    streams, _ = _in_order(grid.streams)
    series = [Series.of(grid.streams[layer]) for layer in streams]
    has_strata = any(each.stratum for each in series)
    yield ",".join(("location,time,stream", *columns)) + ",stratum" * has_strata + "\n"
    keys = [
        (f"{time},{csv_cell(s.stream)}", f",{csv_cell(s.stratum or EVERY_STRATUM)}" * has_strata)
        for time in map(grid.calendar.label, grid.periods)
        for s in series
    ]
    values = np.stack(list(columns.values()), axis=-1)[:, streams]
    cells = ",%.0f" * len(columns)
    for place, location in zip(*_in_order(grid.locations), strict=True):
        rows = values[:, :, place].reshape(len(keys), -1).tolist()
        texts = ((cells % tuple(row)).replace("nan", "") for row in rows)
        yield "".join(
            f"{location},{key}{text}{stratum}\n"
            for (key, stratum), text in zip(keys, texts, strict=True)
        )


@lru_cache(maxsize=8)
def _in_order(names: tuple[str, ...]) -> tuple[Ints, NDArray[np.object_]]:
    """Where each is, and each as a cell."""
    order = sorted(range(len(names)), key=names.__getitem__)
    cells = [csv_cell(names[index]) for index in order]
    return np.array(order, dtype=np.int64), np.array(cells, dtype=object)


def _row_keys(grid: Reports | Panel) -> tuple[Ints, list[str]]:
    """Where each stream is, and the time and stream of each of a location's rows."""
    streams, names = _in_order(grid.streams)
    times = map(grid.calendar.label, grid.periods)
    return streams, [f"{time},{name}" for time in times for name in names]
