"""A simulated region: flu as a share of visits, and notified cases, by age and county."""

from datetime import date, timedelta
from itertools import product

import numpy as np

from forewarn.data.results import Json
from forewarn.files.options import ImportSettings
from forewarn.files.source import Source

TIMEZONE = "America/Chicago"
CREDIT = "Simulated: the region, its hospitals and all of its cases are made up."
MONITOR: Json = {
    "alert_every_days": 60,
    "rules": [
        {"stream": "measles", "cases": 1, "days": 21},
        {"stream": "legionellosis", "cases": 3, "days": 21, "within": "area"},
    ],
}
STREAMS: dict[str, Json] = {
    "ili": {"label": "influenza-like illness", "group": "Respiratory"},
    "pertussis": {"group": "Respiratory"},
    "legionellosis": {"group": "Respiratory"},
    "measles": {"group": "Rash"},
}

_COUNTIES = {"West county": -98.9, "Central county": -98.6, "East county": -98.3}
_TOWNS = ("Ash", "Beech", "Cherry", "Holly", "Linden", "Oak", "Pine", "Poplar", "Spruce")
_IDS = [f"H{number}" for number in range(1, len(_TOWNS) + 1)]
_AGES = {"0-4": 0.15, "5-64": 0.6, "65+": 0.25}
_DAYS = [date(2025, 10, 15) - timedelta(back) for back in reversed(range(120))]
_VISITS, _SHARE_OF_FLU, _PERTUSSIS = 160, 0.04, 0.3  # a day, at each hospital
# By the hospital, and the days before the last.
_RARE_CASES = {"measles": [("H2", 2)], "legionellosis": [("H4", 12), ("H6", 5), ("H5", 1)]}


def locations_file() -> Source:
    lines = ["id,name,lat,lon,population,parent"]
    for at, (id_, town) in enumerate(zip(_IDS, _TOWNS, strict=True)):
        county, east = list(_COUNTIES.items())[at // 3]
        lat, lon = 39.3 + 0.07 * (at % 3), east + 0.05 * (at % 2)
        lines.append(f"{id_},{town} Hospital,{lat:.2f},{lon:.2f},{40_000 + 5_000 * at},{county}")
    return _file(lines, "simulated_hospitals.csv")


def counts_files() -> list[tuple[Source, ImportSettings]]:
    by_age = {"stratum": "age"}
    return [
        (_visits(), ImportSettings(columns=by_age | {"count": "count", "denominator": "visits"})),
        (_cases(), ImportSettings(columns=by_age | {"case_id": "case"})),
    ]


def _visits() -> Source:
    """H1 triples in size, which is no alert. Flu's share of H3's visits rises, which is one."""
    rng, lines = np.random.default_rng(5), ["location,time,stream,age,count,visits"]
    for id_, day, (age, weight) in product(_IDS, _DAYS, _AGES.items()):
        visits = rng.poisson(_VISITS * weight * (3 if id_ == "H1" and day > _DAYS[-20] else 1))
        share = _SHARE_OF_FLU * (2.6 if id_ == "H3" and day > _DAYS[-6] else 1)
        lines.append(f"{id_},{day},ili,{age},{rng.binomial(visits, share)},{visits}")
    return _file(lines, "simulated_visits.csv")


def _cases() -> Source:
    """Pertussis breaks out among infants at two hospitals in the east."""
    rng, cases = np.random.default_rng(6), []
    for id_, day, (age, weight) in product(_IDS, _DAYS, _AGES.items()):
        is_hit = id_ in ("H8", "H9") and age == "0-4" and day > _DAYS[-7]
        cases += [f"{id_},{day},pertussis,{age}"] * rng.poisson(_PERTUSSIS * weight + 1.6 * is_hit)
    for stream, own in _RARE_CASES.items():
        cases += [f"{id_},{_DAYS[-1 - back]},{stream},5-64" for id_, back in own]
    lines = [f"C{number:04},{case}" for number, case in enumerate(cases, 1)]
    return _file(["case,location,time,stream,age", *lines], "simulated_notifications.csv")


def _file(lines: list[str], name: str) -> Source:
    return Source(("\n".join(lines) + "\n").encode(), name)
