"""Which series and which groups of locations a query asks for, of those that the actor may see."""

import numpy as np

from forewarn.data.geography import Locations
from forewarn.data.panel import check_streams
from forewarn.trends import choosing
from forewarn.trends.adding import Groups
from forewarn_backend.core.errors import ForbiddenError
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.trends.schemas import SeriesQuery


def series_of(dataset: Dataset, wanted: SeriesQuery, mask: Mask) -> dict[str, list[str]]:
    """By stream, the keys to give."""
    grouped = {s: dataset.groups_of([s]) for s in dataset.streams}
    groups = dataset.groups_of(dataset.streams)
    check_streams([name for name in wanted.stream if name not in groups], dataset.streams)
    streams = [
        s for s in dataset.streams if not wanted.stream or {s, *grouped[s]} & {*wanted.stream}
    ]
    if not (wanted.stratum or "stratum" in wanted.by):
        return {stream: [stream] for stream in streams}
    if mask:
        raise ForbiddenError("Small counts are masked here, and strata would give them away.")
    return choosing.strata_by_stream(streams, dataset.all_streams, wanted.stratum)


def groups_of(
    locations: Locations, own: Jurisdiction, wanted: SeriesQuery, *, by_location: bool
) -> Groups:
    seen = np.isin(locations.ids, own.among(locations.ids))
    if by_location:
        return {locations.ids[place]: np.array([place]) for place in np.flatnonzero(seen)}
    return choosing.groups_of(locations, wanted.area, each="area" in wanted.by, seen=seen)
