"""A new map is a revision too, so that it can be undone."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
from itertools import pairwise

from sqlalchemy import BigInteger, column, func, select, table
from sqlalchemy.orm import Session

from forewarn.files.source import Source
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.counts import recording
from forewarn_backend.counts.merging import Changes
from forewarn_backend.counts.tables import ReplacedMap
from forewarn_backend.datasets import places
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.schemas import AreasStored, LocationsStored
from forewarn_backend.datasets.tables import Dataset


def put(
    session: Session,
    actor: Actor,
    name: str,
    source: Source,
    id_column: str | None = None,
    *,
    dry_run: bool = False,
) -> LocationsStored:
    """Until there are counts, a new map is no revision: the first push is revision 1."""
    dataset = datasets.find(session, actor, name, "manage", lock=not dry_run)
    with nullcontext() if dry_run else _as_revision(session, actor, dataset, source):
        stored = places.put_locations(session, actor, name, source, id_column, dry_run=dry_run)
    stored.revision = dataset.revision
    return stored


def put_boundaries(session: Session, actor: Actor, name: str, source: Source) -> AreasStored:
    dataset = datasets.find(session, actor, name, "manage", lock=True)
    with _as_revision(session, actor, dataset, source):
        return places.put_boundaries(session, actor, dataset, source)


@contextmanager
def _as_revision(
    session: Session, actor: Actor, dataset: Dataset, source: Source
) -> Iterator[None]:
    was = dataset.geography_revision
    before = _snapshot(session, dataset) if dataset.revision else None
    yield
    if before is not None and dataset.geography_revision != was:
        session.add(before)
        recording.record(session, actor, dataset, "locations", Changes(), now(), about=source.name)


def restore(session: Session, dataset: Dataset, void: Collection[int]) -> None:
    """Put back, as the next revision, the map of the latest push that is not `void`."""
    own = select(ReplacedMap.revision).filter_by(dataset_id=dataset.id)
    revisions = list(session.scalars(own.order_by(ReplacedMap.revision)))
    standing = max((revision for revision in revisions if revision not in void), default=0)
    # The map that one push brought is the one that the next replaced.
    following = next((revision for revision in revisions if revision > standing), None)
    session.add(_snapshot(session, dataset))
    if following is not None:
        earlier = session.get_one(ReplacedMap, (dataset.id, following))
        places.store_map(session, dataset, earlier.locations, earlier.geographic, earlier.placing)


def alerts_raised_under(session: Session, dataset: Dataset, revision: int) -> list[tuple[int, int]]:
    """Each time that the map of `revision` stood, the alerts' ids: over one, and up to the other.

    There are none while it is still the map.
    """
    own = select(ReplacedMap).filter_by(dataset_id=dataset.id).order_by(ReplacedMap.revision)
    since = session.scalars(own.where(ReplacedMap.revision >= revision)).all()
    if len(since) < 2 or (brought := since[1].locations) == places.on_map(session, dataset):
        return []
    return [(a.last_alert, b.last_alert) for a, b in pairwise(since) if b.locations == brought]


def _snapshot(session: Session, dataset: Dataset) -> ReplacedMap:
    # By its name, since alerts are a layer above this one.
    last_alert = select(func.max(column("id", BigInteger))).select_from(table("alerts"))
    return ReplacedMap(
        dataset_id=dataset.id,
        revision=dataset.revision + 1,
        geographic=dataset.geographic,
        placing=dataset.placing,
        locations=places.on_map(session, dataset),
        last_alert=session.scalar(last_alert) or 0,
    )
