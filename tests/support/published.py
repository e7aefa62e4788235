"""Others' data and settings, for tests and benchmarks. `reference` is the folder of the data."""

import csv
import gzip
import json

import numpy as np
import shapely

from forewarn.data.geography import Geography, Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.places import read_locations

# The monitor of Haycock et al. (2020).
HAYCOCK = {"score": "expectation", "change": "absolute", "significance": "none"}
# 95% intervals from Forewarn's prototype of von Brzeski's (2013) model, a NUTS fit in the BYM2 form
# with the 2 pi that the printed cosine lacks. They are not the paper's own figures.
FLU_INTERVALS = {"intercept": (-6.96, -6.05), "year": (0.220, 0.295), "season_cos": (2.33, 2.98)}
WEEKS = Calendar("week", week_starts_on=6)


def rows(path):
    """Of a CSV file, which may be gzipped."""
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def records(path):
    header, *body = rows(path)
    return [dict(zip(header, row, strict=True)) for row in body]


def weekly(values, locations, start="2024-01-07"):
    """From [period, area]."""
    values = np.asarray(values, dtype=float)[:, None]
    return Panel(WEEKS, WEEKS.parse(start), ("count",), locations.ids, values)


def redman(reference):
    """From Redman (2016): counts, locations, baselines, and whether each area was planted."""
    folder = reference / "data/redman_ccg_asthma_simulated"

    def numbers(name):
        return np.array([row[1:] for row in rows(folder / name)[1:]], dtype=float)

    shapes = _shapes(folder / "ccg_2013.geojson", "row")
    ids = tuple(str(row) for row in sorted(shapes))
    locations = Locations(ids, ids, tuple(shapes[int(row)] for row in ids), geographic=True)
    counts = numbers("simulated.csv").T
    expected = np.broadcast_to(numbers("expected.csv").T, counts.shape)
    planted = np.isin(np.arange(len(ids)) + 1, numbers("unusual.csv"))
    return weekly(counts, locations), locations, weekly(expected, locations), planted


def flu_trends(reference):
    """The index for 48 states and DC from 2003 to 2014, and the states with their density."""
    folder = reference / "data/google_flu_trends"
    states, shapes = rows(folder / "states.csv")[1:], _shapes(folder / "states.geojson", "name")
    names = tuple(state[1] for state in states)
    density = {"density": np.array([float(state[4]) for state in states])}
    locations = Locations(names, names, tuple(shapes[name] for name in names), True, density)
    header, *weeks = rows(folder / "fluTrends_2014-11-26.csv")
    places = [header.index(name.replace(" ", ".")) for name in names]
    values = [[row[place].replace("NA", "nan") for place in places] for row in weeks]
    return weekly(values, locations, start=weeks[0][0]), locations


def nhs_triages(reference):
    """From April 2020, when the areas were redrawn to those of the map."""
    folder = reference / "data/nhs_pathways_ccg"
    places = read_locations(folder / "ccg_2020.geojson", id_column="ccg_code")
    columns = {"location": "ccg_code", "stream": "site_type"}
    options = ReadOptions(columns=columns, skip_unknown=True)
    reading = read_counts(folder / "daily_by_ccg.csv.gz", options, known_locations=places.ids)
    counts = reading.to_panel().at_locations(places.ids)
    return counts.between(counts.calendar.parse("2020-04-01"), counts.last), Geography(places)


def _shapes(path, key):
    features = json.loads(path.read_text())["features"]
    return {f["properties"][key]: shapely.geometry.shape(f["geometry"]) for f in features}
