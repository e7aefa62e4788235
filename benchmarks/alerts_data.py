"""The three real series on which alerts are measured."""

import functools
from dataclasses import replace

from benchmarks import auckland, italy, measure
from forewarn.data.geography import Geography
from forewarn.data.periods import Calendar
from forewarn.files.places import read_streets
from tests.support.published import nhs_triages


@functools.cache
def nhs():
    """Calls to 111, on London's calendar."""
    triages, geography = nhs_triages(measure.reference())
    calendar = Calendar("day", "Europe/London")
    return replace(triages.of_streams(["111"]), calendar=calendar, streams=("count",)), geography


@functools.cache
def with_streets():
    counts, geography = auckland.load()
    streets = read_streets(measure.reference() / "data/auckland_pedestrians/streets.geojson")
    return counts, Geography(geography.locations, streets)


# Each with the span that is judged.
SERIES = {
    "Auckland": (with_streets, "2023-03-01", "2024-12-31T23:00"),
    "Italy": (italy.load, "2020-06-01", "2021-07-27"),
    "NHS 111": (nhs, "2020-06-01", "2020-09-20"),
}
