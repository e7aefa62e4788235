"""Settings made in a notebook, as a JSON file would have given them."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np


def as_json(value: Any) -> Any:
    """Times become ISO 8601 text, and NumPy's and pandas' values become Python's."""
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]").item() or "NaT"
    value = getattr(value, "start_time", value)  # of a pandas Period
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, np.ndarray) and value.dtype.kind == "M":
        return as_json(list(value))
    return as_json(value.tolist()) if hasattr(value, "tolist") else value
