"""Makes a revision of what has just been saved."""

from datetime import datetime

from sqlalchemy.orm import Session

from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.text import storable
from forewarn_backend.counts.merging import Changes
from forewarn_backend.counts.schemas import PushKind
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets.tables import Dataset


def record(
    session: Session,
    actor: Actor,
    dataset: Dataset,
    kind: PushKind,
    changes: Changes,
    at: datetime,
    *,
    about: str | None = None,
    undoes: int | None = None,
) -> Push:
    """The dataset must be locked. `about` is the name of a file or a stream."""
    dataset.revision += 1
    push = Push(
        dataset_id=dataset.id,
        revision=dataset.revision,
        received_at=at,
        actor=actor.name,
        first_period=min(changes.periods, default=None),
        last_period=max(changes.periods, default=None),
        added=changes.added,
        corrected=changes.corrected,
        removed=changes.removed,
        kind=kind,
        about=about and storable(about)[:200],
        undoes=undoes,
        week_starts_on=dataset.week_starts_on,
    )
    session.add(push)
    session.flush()
    return push


def log(session: Session, actor: Actor, dataset: Dataset, did: str) -> None:
    """Put the latest revision in the audit log."""
    revision = dataset.revision
    about = f"{dataset.path}/pushes/{revision}"
    audit.record(session, actor, did, about, {"revision": revision - 1}, {"revision": revision})
