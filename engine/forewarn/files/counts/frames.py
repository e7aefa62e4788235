"""A frame of counts: what its index stands for, and what the types of its times settle."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, get_args

from forewarn.data.periods import Unit
from forewarn.errors import InputError
from forewarn.files.formats.frames import (
    Values,
    columns_of,
    frame_table,
    has_row_numbers,
    levels_of,
    period_cadence,
)
from forewarn.files.headings import named_as
from forewarn.files.layout import Layout
from forewarn.files.options import ReadOptions
from forewarn.files.table import Table
from forewarn.files.times.stamps import looks_like_time

if TYPE_CHECKING:
    import pandas as pd


def counts_table(frame: "pd.DataFrame", source: str) -> Table:
    """The levels of the index, then the columns. A Series is one column of counts."""
    if frame.ndim == 1:
        frame = frame.to_frame("count" if frame.name is None else frame.name)
    columns = columns_of(frame, source)
    levels = levels_of(frame, columns)
    names = [name for name, _ in (*levels, *columns)]
    if columns and all(looks_like_time(name) for name, _ in columns):
        if has_row_numbers(frame) or [name for name, _ in levels] == [""]:
            levels = [("location", frame.index)]
    elif not named_as("time", names):
        unnamed = (i for i, (name, level) in enumerate(levels) if not name and _are_times(level))
        if (first := next(unnamed, None)) is not None:
            levels[first] = ("time", levels[first][1])
    named = [*levels, *columns]
    typed = [*enumerate(values for _, values in named), (None, frame.columns)]
    implied = {index: _implied_by(values.dtype) for index, values in typed}
    return replace(frame_table(frame, source, named), implied=implied)


def with_implied(options: ReadOptions, layout: Layout) -> ReadOptions:
    """The options, with the zone or the cadence of typed times where the user gave none."""
    if layout.across != "time" and "time" not in layout.roles:
        return options
    implied = layout.table.implied.get(layout.roles.get("time"), {})
    units = get_args(Unit)
    own, wanted = implied.get("cadence"), options.cadence
    if own and wanted and units.index(wanted) < units.index(own):
        raise InputError(f"{layout.table.source} is by {own}, so it cannot be read by {wanted}.")
    given = options.model_dump(exclude_unset=True, exclude_none=True)
    return options.model_copy(update={k: v for k, v in implied.items() if k not in given})


def _are_times(level: Values) -> bool:
    return any(isinstance(v, date) or hasattr(v, "start_time") for v in level[:1].tolist())


def _implied_by(dtype: Any) -> dict[str, Any]:
    if (categories := getattr(dtype, "categories", None)) is not None:
        dtype = categories.dtype
    if (frequency := getattr(dtype, "freq", None)) is not None:
        cadence = period_cadence(frequency)
        start = {"week_starts_on": (frequency.weekday + 1) % 7} if cadence == "week" else {}
        return {"cadence": cadence, **start}
    zone = getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)
    # zoneinfo, pytz and Arrow each name a zone in their own way. A bare offset names none.
    name = getattr(zone, "key", None) or getattr(zone, "zone", zone)
    return {"timezone": name} if isinstance(name, str) and name[:1].isalpha() else {}
