"""Holds monitors to the limits on time and memory: when they are saved, and as datasets grow."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.estimate.limits import Estimate
from forewarn.estimate.monitors import Extent, check_monitor, estimate_monitor, limits_on
from forewarn.monitor import Monitor
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import session_of
from forewarn_backend.core.settings import settings
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset, Location
from forewarn_backend.monitors.schemas import EstimateOut
from forewarn_backend.monitors.tables import SavedMonitor

# An estimate is rough, and to stop watching is grave, so a worker refuses only well past a limit.
STOPS_AT = 2


def extent_of(session: Session, dataset: Dataset) -> Extent:
    on_map = select(func.count()).where(Location.dataset_id == dataset.id, ~Location.retired)
    locations = session.scalar(on_map) or 0
    first, last = datasets.span(dataset) if dataset.has_counts else (0, -1)
    has_map = locations and dataset.has_map
    return Extent(
        dataset.calendar,
        last - first + 1,
        (*dataset.streams, *dataset.parts),
        max(locations, 1),
        (lambda: load_places(session, dataset).locations.positions) if has_map else None,
    )


def check_change(
    session: Session, dataset: Dataset, wanted: Monitor, before: Monitor | None
) -> Estimate:
    """One that is over a limit already may be changed in any way that makes that no worse."""
    extent = extent_of(session, dataset)
    if before is not None:
        estimate, limits = estimate_monitor(wanted, extent), limits_on(extent, settings().limits)
        had = limits.shares(estimate_monitor(before, extent))
        if all(share <= max(had[name], 1) for name, share in limits.shares(estimate).items()):
            return estimate
    return check_monitor(wanted, extent, settings().limits)


def check_before_run(monitor: SavedMonitor) -> None:
    """For a worker, since the dataset may have grown. Those from before the limits always run."""
    if monitor.held_to_limits and (problem := _problem(monitor, STOPS_AT)):
        raise InputError(problem)


def outgrown(session: Session, actor: Actor) -> list[tuple[SavedMonitor, str]]:
    """Each monitor that is over a limit as its dataset now stands, and what to do."""
    visible = select(SavedMonitor).join(Dataset).where(datasets.visible_to(actor))
    monitors = session.scalars(visible.order_by(SavedMonitor.id)).all()
    return [(monitor, problem) for monitor in monitors if (problem := _problem(monitor))]


def describe(monitor: SavedMonitor) -> EstimateOut:
    found = estimate_monitor(monitor.settings, extent_of(session_of(monitor), monitor.dataset))
    return EstimateOut(
        period_seconds=float(f"{found.period_seconds:.2g}"),
        history_seconds=float(f"{found.seconds:.2g}"),
        memory_bytes=int(round(found.memory_bytes, -7)),
        problem=_problem(monitor) if settings().limits.share(found) > 1 else None,
    )


def _problem(monitor: SavedMonitor, tolerance: float = 1) -> str | None:
    """A history that has been replayed costs nothing more, however long it grows."""
    extent, limits = extent_of(session_of(monitor), monitor.dataset), settings().limits
    try:
        wanted = monitor.settings
    except InputError:
        return None  # its run says why
    try:
        check_monitor(wanted, extent, limits, None if monitor.live is None else 1, tolerance)
    except InputError as refusal:
        return str(refusal)
    return None
