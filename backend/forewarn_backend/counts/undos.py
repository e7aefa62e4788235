"""Which revisions have been taken back."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets.tables import Dataset


def of_dataset(session: Session, dataset: Dataset) -> dict[int, int]:
    """For each revision that is an undo, the one that it took back."""
    query = select(Push.revision, Push.undoes).filter_by(dataset_id=dataset.id, kind="undo")
    return {revision: undoes for revision, undoes in session.execute(query) if undoes}


def undone_by(undos: dict[int, int]) -> dict[int, int]:
    """For each revision that is taken back, the undo that does so. An undo may itself be undone."""
    undone: dict[int, int] = {}
    for revision in sorted(undos, reverse=True):
        if revision not in undone:
            undone[undos[revision]] = revision
    return undone
