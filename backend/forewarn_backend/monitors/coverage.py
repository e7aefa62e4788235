"""What monitors could not see, so that a lack of alerts does not pass for an all-clear."""

from collections.abc import Collection
from functools import reduce
from operator import and_

from sqlalchemy.orm import Session

from forewarn.phrases import counted, joined
from forewarn_backend.counts.silence import silent_locations
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import frames, service
from forewarn_backend.monitors.tables import Frame, SavedMonitor

# With more than this share of its locations unseen, a monitor's quiet is no all-clear.
MOST_UNSEEN = 0.1
_BLINDING = ("stuck", "silent", "repeated")
Areas = Collection[str] | None  # None is everywhere


def reaching(session: Session, dataset: Dataset, areas: Areas) -> list[SavedMonitor]:
    """The monitors that watch any location in the areas."""
    known = service.listed(session, dataset)
    return [monitor for monitor in known if not within(session, monitor, areas).is_empty]


def within(session: Session, monitor: SavedMonitor, areas: Areas) -> Jurisdiction:
    """What it watches of the areas."""
    both = (monitor.settings.areas or None, areas)
    return reduce(and_, (Jurisdiction.of(session, monitor.dataset, each) for each in both))


def is_rated(monitor: SavedMonitor, frame: Frame) -> bool:
    """Whether a cluster in this frame could have become an alert."""
    found = (cluster for cluster in frame.result["clusters"] if "rule" not in cluster)
    unrated = (cluster["recurrence_days"] is None for cluster in found)
    return monitor.in_force.monitor.significance != "none" and not any(unrated)


def blindness(session: Session, monitor: SavedMonitor, periods: range, areas: Areas) -> str | None:
    """Why its quiet in these periods, which it has reached, says little."""
    made = frames.listed(session, monitor, None, periods[-1], len(periods))
    made = [frame for frame in made if frame.period in periods] or made[-1:]
    if not (scanned := [frame for frame in made if frame.score is not None]):
        return f'The monitor "{monitor.name}" had too few counts to check.'
    if not any(is_rated(monitor, frame) for frame in scanned):
        return f'The monitor "{monitor.name}" could not rate what it found, and so could not alert.'
    blind, every, only_in = unseen(session, monitor, scanned[-1], areas)
    if blind <= MOST_UNSEEN * every:
        return None
    were = "was" if blind == 1 else "were"
    return f"{blind:,} of {counted(every, 'location')} {were} silent{only_in} or not scanned."


def unseen(
    session: Session, monitor: SavedMonitor, frame: Frame, areas: Areas
) -> tuple[int, int, str]:
    """How many locations a run could not see, of how many, and any streams to blame."""
    dataset, settings = monitor.dataset, monitor.in_force.monitor
    blind = {left["location"] for left in frame.result.get("left_out", ())}
    for notice in frame.notices:
        blind.update(notice["locations"] if notice["kind"] in _BLINDING else ())
    period = frame.period - settings.reporting_lag
    streams = [name for name in settings.streams or dataset.streams if name in dataset.streams]
    silent = {name: silent_locations(session, dataset, period, [name]) for name in streams}
    stopped = [name for name in streams if silent[name]]
    only_in = f" in {joined(stopped, 'stream')}" if 0 < len(stopped) < len(dataset.streams) else ""
    own = (Jurisdiction.of(session, dataset, each) for each in (settings.areas, areas))
    ids = reduce(and_, own).among(load_places(session, dataset).locations.ids)
    return len(blind.union(*silent.values()).intersection(ids)), len(ids), only_in
