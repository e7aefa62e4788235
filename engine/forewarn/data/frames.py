"""Panels and results as pandas and GeoPandas frames. Each library is imported on first use."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from forewarn.data.periods import Calendar

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    from numpy.typing import NDArray


def times(calendar: Calendar, periods: Iterable[int | None]) -> "pd.DatetimeIndex":
    """Each period's start: an hour in the calendar's zone, or else a date. None is NaT."""
    import pandas as pd

    labels = [None if period is None else calendar.label(period) for period in periods]
    if calendar.unit == "hour":
        return pd.to_datetime(labels, utc=True).tz_convert(calendar.zone).as_unit("us")
    return pd.to_datetime(labels).as_unit("us")


def long_frame(
    calendar: Calendar,
    periods: range,
    streams: Sequence[str],
    locations: Sequence[str],
    columns: Mapping[str, "NDArray[Any]"],
) -> "pd.DataFrame":
    """A row for each cell of arrays of [period, stream, location], by location, time and stream."""
    import pandas as pd

    by_place, by_stream = (
        np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.int64)
        for names in (locations, streams)
    )
    cells = np.meshgrid(by_place, np.arange(len(periods)), by_stream, indexing="ij")
    place, row, stream = (axis.ravel() for axis in cells)
    keys = {
        "location": pd.Index(locations).take(place),
        "time": times(calendar, periods).take(row),
        "stream": pd.Index(streams).take(stream),
    }
    return pd.DataFrame(keys | {name: grid[row, stream, place] for name, grid in columns.items()})


def geo_frame(
    columns: Mapping[str, Any], shapes: Sequence[Any], *, geographic: bool
) -> "gpd.GeoDataFrame":
    """In EPSG:4326, or with no CRS if the shapes are on a plane."""
    import geopandas as gpd

    geometry = gpd.GeoSeries(list(shapes), crs="EPSG:4326" if geographic else None)
    return gpd.GeoDataFrame(dict(columns), geometry=geometry)


def by_column(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Each key that any row has, with None for the rows that lack it."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}
