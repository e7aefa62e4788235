"""Takes back a push. It is a new revision, so the history stays true."""

from sqlalchemy.orm import Session

from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.counts import maps, recording, revisions, undoing, undos, unmapped
from forewarn_backend.counts.merging import Changes
from forewarn_backend.counts.schemas import PushOut
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets import service as datasets
from forewarn_backend.repairs import map_alerts
from forewarn_backend.repairs.extent import refit


def undo(session: Session, actor: Actor, name: str, revision: int) -> PushOut:
    """Later pushes stand. Undoing an undo brings its push back."""
    dataset = datasets.find(session, actor, name, "manage", lock=True)
    if (push := session.get(Push, (dataset.id, revision))) is None:
        raise NotFoundError(f'"{name}" has no revision {revision}.')
    done = undos.of_dataset(session, dataset)
    if (by := undos.undone_by(done).get(revision)) is not None:
        raise ConflictError(f"Revision {revision} has been undone already, by revision {by}.")
    while push.undoes is not None:
        push = session.get_one(Push, (dataset.id, push.undoes))
    # An undo gives no counts of its own.
    void = {*done, *undos.undone_by(done | {dataset.revision + 1: revision})}
    changes = Changes()
    if push.kind == "locations":
        maps.restore(session, dataset, void)
        map_alerts.doubt(session, dataset, revision)
    else:
        changes = undoing.restore(session, dataset, push, void)
    recording.record(session, actor, dataset, "undo", changes, now(), undoes=revision)
    recording.log(session, actor, dataset, f'Undid revision {revision} of "{name}"')
    refit(session, dataset)
    unmapped.drop_unused(session, dataset)
    return revisions.pushes(session, actor, name, limit=1)[0]
