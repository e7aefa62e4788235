"""A pandas DataFrame as a table of text, so that it meets the same checks as a file.

pandas is imported inside the functions: whoever holds a frame has loaded it already.
"""

import sys
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.formats.typed import cell_text
from forewarn.files.table import Cells, Table, text_array, tidy

if TYPE_CHECKING:
    import pandas as pd

Values = Any  # a pandas Series or Index
Named = tuple[str, Values]

# By the code of a pandas frequency. A week's has its last day too, as in W-SUN.
_CADENCES = {"h": "hour", "D": "day", "W": "week", "ME": "month", "YE-DEC": "year"}
_FINER_THAN_HOURS = ("min", "s")


def is_frame(source: object) -> bool:
    """Whether it is a DataFrame or a Series."""
    pandas = sys.modules.get("pandas")
    return isinstance(source, (getattr(pandas, "DataFrame", ()), getattr(pandas, "Series", ())))


def is_geometry(values: Values) -> bool:
    return str(values.dtype) == "geometry"


def has_row_numbers(frame: "pd.DataFrame") -> bool:
    """Whether the index is only what pandas numbered the rows with, perhaps since filtered."""
    return frame.index.name is None and frame.index.dtype.kind in "iu"


def columns_of(frame: "pd.DataFrame", source: str) -> list[Named]:
    """Each column but those of shapes, with its label as text."""
    limits.check_limit(source, len(frame), limits.MOST_ROWS, "rows")
    limits.check_limit(source, frame.shape[1], limits.MOST_COLUMNS, "columns")
    limits.check_limit(source, frame.size, 4 * limits.MOST_CELLS, "cells")
    named = zip(_headings(frame.columns, source), frame.items(), strict=True)
    return [(name, values) for name, (_, values) in named if not is_geometry(values)]


def levels_of(frame: "pd.DataFrame", columns: Sequence[Named]) -> list[Named]:
    """Each level of the index that is neither row numbers nor a copy of a column."""
    import pandas as pd

    if has_row_numbers(frame):
        return []
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    return [
        (name, level)
        for name, level in ((tidy(_text(level.name)), level) for level in levels)
        if not any(name == other and level.equals(pd.Index(values)) for other, values in columns)
    ]


def frame_table(frame: "pd.DataFrame", source: str, columns: Sequence[Named]) -> Table:
    """Messages name a row by its label if those are distinct integers, else by its position."""
    index = frame.index
    is_labelled = index.dtype.kind in "iu" and index.is_unique and not index.hasnans
    try:
        cells = [_cells(values) for _, values in columns]
    except UnicodeError:
        raise InputError(f"{source} has text that is not Unicode.") from None
    return Table(
        source,
        [name for name, _ in columns],
        cells,
        index.tolist() if is_labelled and not _counts_from_zero(index) else range(len(frame)),
        # A frame of text alone may keep its file's decimal commas.
        decimal="." if any(values.dtype.kind == "f" for _, values in columns) else None,
        row_word="row",
    )


def period_cadence(frequency: Any) -> str | None:
    """The cadence of pandas Periods, if Forewarn has it."""
    code = frequency.rule_code
    return _CADENCES.get("W" if code.startswith("W-") else code) if frequency.n == 1 else None


def _counts_from_zero(index: Values) -> bool:
    import pandas as pd

    return bool(index.equals(pd.RangeIndex(len(index))))


def _headings(labels: Values, source: str) -> list[str]:
    """Of several levels, one must name the columns: `pivot` and `agg` add one that never varies."""
    levels = [_texts(labels.get_level_values(level)) for level in range(labels.nlevels)]
    headings = [[tidy(part) for part in parts] for parts in zip(*levels, strict=True)]
    whole = [parts for parts in headings if all(parts)]
    telling = [
        level
        for level, name in enumerate(labels.names)
        if name is not None or len({parts[level] for parts in whole}) > 1
    ] or [0]
    if len(telling) > 1:
        raise InputError(
            f"{source} has {labels.nlevels} levels of column names. "
            f"Move them into the rows with frame.stack({list(range(labels.nlevels))})."
        )
    return [parts[telling[0]] or parts[0] for parts in headings]


def _cells(values: Values) -> Cells:
    """Each distinct value is written once."""
    import pandas as pd

    is_mixed = values.dtype == object and pd.api.types.infer_dtype(values) not in ("string", "date")
    # A list has no hash, and True has that of 1, so such values are told apart by their text.
    if is_mixed or pa.types.is_nested(getattr(values.dtype, "pyarrow_dtype", pa.null())):
        values = pd.Index(_texts(values), dtype=object)
    codes, distinct = values.factorize()
    texts = _texts(distinct)
    if (is_missing := codes < 0).any():
        codes, texts = np.where(is_missing, len(texts), codes), [*texts, ""]
    indices = pa.array(codes.astype(np.int32))
    return pa.chunked_array([pa.DictionaryArray.from_arrays(indices, text_array(texts))])


def _texts(values: Values) -> list[str]:
    known = zip(values.tolist(), values.isna().tolist(), strict=True)
    items = [None if is_missing else item for item, is_missing in known]
    moments = [item for item in items if isinstance(item, datetime)]
    # pandas has no type for dates: it keeps them as midnights.
    if moments and all(moment.tzinfo is None and moment.time() == time() for moment in moments):
        items = [item.date() if isinstance(item, datetime) else item for item in items]
    return list(map(_text, items))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if hasattr(value, "start_time"):
        return _period_text(value)
    return cell_text(value.item() if isinstance(value, np.floating) else value)


def _period_text(period: "pd.Period") -> str:
    """Its start. One that is no cadence, such as a quarter, is a span, which is no time."""
    start, cadence = period.start_time, period_cadence(period.freq)
    if cadence == "hour" or period.freq.rule_code in _FINER_THAN_HOURS:
        return str(start.isoformat())
    return f"{start.date()}" if cadence else f"{start.date()} to {period.end_time.date()}"
