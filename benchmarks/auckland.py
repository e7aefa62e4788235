"""Auckland's pedestrian counts, from the `demo` extra."""

import functools

from forewarn.data.geography import Geography
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.places import read_locations
from forewarn_cli.demo import auckland


@functools.cache
def load():
    """All seven years as a panel, in the order of the geography that comes with it."""
    locations = read_locations(auckland.locations_file())
    reading = read_counts(auckland.counts_file(), ReadOptions(timezone=auckland.TIMEZONE))
    return reading.to_panel().at_locations(locations.ids), Geography(locations)
