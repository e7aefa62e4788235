"""Files of locations and streets."""

from forewarn.files.places.reader import read_locations, read_streets

__all__ = ["read_locations", "read_streets"]
