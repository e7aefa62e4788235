"""Italy's daily COVID-19 cases, by province."""

import functools

import numpy as np

from benchmarks import measure
from forewarn.data.geography import Geography, Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from tests.support.published import records


@functools.cache
def load(column="total_cases"):
    """Provinces that have a position. A negative count is a correction, and is unknown.

    The package's own `new_cases` holds a running total here and there, so the default is to take
    differences of the totals.
    """
    folder = measure.reference() / "data/italy_covid_provinces"
    rows = [row for row in records(folder / "provinces.csv") if row["lat"] not in ("", "NA")]
    xy = np.array([(float(row["long"]), float(row["lat"])) for row in rows])
    places = Locations.from_points(tuple(row["province_name"] for row in rows), xy, geographic=True)
    place_of = {row["province_code"]: index for index, row in enumerate(rows)}
    cells = [
        (row["date"], place_of[row["province_code"]], row[column])
        for row in records(folder / "daily_by_province.csv.gz")
        if row["province_code"] in place_of
    ]
    dates, columns, counts = zip(*cells, strict=True)
    days = np.array(dates, dtype="datetime64[D]").astype(int)
    values = np.zeros((np.ptp(days) + 1, 1, len(places)))
    values[days - days.min(), 0, columns] = [
        np.nan if c in ("", "NA") else float(c) for c in counts
    ]
    if column == "total_cases":
        values = np.diff(values, axis=0, prepend=np.nan)
    values[values < 0] = np.nan
    panel = Panel(Calendar("day", "Europe/Rome"), int(days.min()), ("count",), places.ids, values)
    return panel, Geography(places)
