"""A whole simulated dataset, and its files."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal

import numpy as np
import shapely

from forewarn.data.geography import Geography, Locations
from forewarn.data.panel import DEFAULT_STREAM, LARGEST_COUNT, Panel
from forewarn.data.periods import EARLIEST_YEAR, LATEST_YEAR, Calendar
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.simulate.borough import make_borough
from forewarn.simulate.surges import SURGE_DAYS, Surge, area_surge, street_surge
from forewarn.simulate.traffic import Traffic

SurgeShape = Literal["area", "street", "none"]

MOST_SENSORS = 20_000
MOST_COUNTS = 50_000_000
FIRST_DAY = date(2025, 4, 7)


@dataclass(frozen=True, eq=False)
class Scenario:
    geography: Geography
    counts: Panel
    surge: Surge | None
    surge_start: int
    street_names: tuple[str, ...] = ()

    def truth(self) -> Json:
        """What was planted."""
        if self.surge is None:
            return {"start": None, "locations": [], "rates": []}
        return {
            "start": self.counts.calendar.label(self.surge_start),
            "locations": [self.counts.locations[index] for index in self.surge.sensors],
            "rates": self.surge.rates.round(4).tolist(),
        }

    def counts_csv(self) -> str:
        counts = self.counts
        rows = zip(counts.periods, counts.values[:, 0].astype(np.int64), strict=True)
        lines = ((counts.calendar.label(period), *row.tolist()) for period, row in rows)
        return _csv(("time", *counts.locations), lines)

    def locations_csv(self) -> str:
        places = self.geography.locations
        axes = ("lon", "lat") if places.geographic else ("x", "y")
        numbers = np.column_stack([places.xy, *places.properties.values()]).tolist()
        lines = (
            (id_, name, *("" if np.isnan(number) else f"{number:.12g}" for number in row))
            for id_, name, row in zip(places.ids, places.names, numbers, strict=True)
        )
        return _csv(("id", "name", *axes, *places.properties), lines)

    def streets_geojson(self) -> str:
        lines = self.geography.streets.lines if self.geography.streets else ()
        features = [
            {
                "type": "Feature",
                "properties": {"name": name},
                "geometry": shapely.geometry.mapping(line),
            }
            for name, line in zip(self.street_names, lines, strict=True)
        ]
        return json.dumps({"type": "FeatureCollection", "features": features})


def simulate_borough(
    sensors: int,
    days: int,
    surge: SurgeShape = "area",
    *,
    seed: int = 0,
    start: date = FIRST_DAY,
    timezone: str = "UTC",
) -> Scenario:
    """Generated streets and sensors, with a surge over the last three days."""
    if not 1 <= sensors <= MOST_SENSORS:
        raise InputError(f"There must be 1 to {MOST_SENSORS:,} sensors, not {sensors:,}.")
    calendar, rng = Calendar("hour", timezone), np.random.default_rng(seed)
    periods = _periods(calendar, start, days, sensors, surge)
    borough = make_borough(sensors, rng)
    locations, traffic = borough.geography.locations, Traffic.typical(borough.busyness, rng)
    planted = None
    if surge == "area":
        planted = area_surge(locations, traffic.busyness, rng)
    elif surge == "street":
        planted = street_surge(borough.lanes, traffic.busyness, rng)
    counts, begins = _draw(locations, traffic, planted, calendar, periods, rng)
    return Scenario(borough.geography, counts, planted, begins, borough.street_names)


def simulate_like(
    real: Panel,
    locations: Locations,
    days: int,
    surge: SurgeShape = "area",
    *,
    seed: int = 0,
    start: date = FIRST_DAY,
) -> Scenario:
    """Real sensors' places, sizes and cycles, with none of their counts."""
    if surge == "street":
        raise InputError(
            'A surge along a street needs the generated borough. Use "area" or "none".'
        )
    periods = _periods(real.calendar, start, days, len(locations), surge)
    traffic, rng = Traffic.like(real.at_locations(locations.ids)), np.random.default_rng(seed)
    planted = area_surge(locations, traffic.busyness, rng) if surge == "area" else None
    counts, begins = _draw(locations, traffic, planted, real.calendar, periods, rng)
    return Scenario(Geography(locations), counts, planted, begins)


def _periods(calendar: Calendar, start: date, days: int, sensors: int, surge: SurgeShape) -> range:
    if days < 1 or (surge != "none" and days <= SURGE_DAYS):
        raise InputError(
            f"A simulation needs a day before its {SURGE_DAYS}-day surge, or one day without a "
            f"surge, and {days} is too few."
        )
    if (cells := days * 24 * sensors) > MOST_COUNTS:
        raise InputError(
            f"That is {cells:,} counts, and the most is {MOST_COUNTS:,}. Ask for fewer days or "
            "fewer sensors."
        )
    if not EARLIEST_YEAR <= start.year <= LATEST_YEAR - days / 365 - 1:
        raise InputError(f"The days must lie between the years {EARLIEST_YEAR} and {LATEST_YEAR}.")
    midnight = datetime.combine(start, time())
    return range(calendar.period_at(midnight), calendar.period_at(midnight + timedelta(days)))


def _draw(
    locations: Locations,
    traffic: Traffic,
    surge: Surge | None,
    calendar: Calendar,
    periods: range,
    rng: np.random.Generator,
) -> tuple[Panel, int]:
    """The counts, and the period in which a surge starts."""
    hours = np.array(periods)
    days = calendar.local_days(hours)
    days += SURGE_DAYS - days[-1]
    means = traffic.means(calendar, hours)
    if surge is not None:
        means += surge.extra(means, days)
    values = np.minimum(rng.poisson(means), LARGEST_COUNT).astype(float)[:, None, :]
    counts = Panel(calendar, periods.start, (DEFAULT_STREAM,), locations.ids, values)
    return counts, int(hours[days >= 1][0])


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows((header, *rows))
    return text.getvalue()
