"""Notes on dates and saved views. All who may read a dataset share them."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.phrases import quoted
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.trends.schemas import NoteIn
from forewarn_backend.trends.tables import DateNote, SavedView

_LONGEST_NAME, _LONGEST_QUERY = 100, 4000


def notes(session: Session, actor: Actor, name: str) -> Sequence[DateNote]:
    dataset, _ = jurisdiction.find(session, actor, name)
    own = select(DateNote).filter_by(dataset_id=dataset.id)
    return session.scalars(own.order_by(DateNote.day, DateNote.id)).all()


def add_note(session: Session, actor: Actor, name: str, wanted: NoteIn) -> DateNote:
    dataset = datasets.find(session, actor, name, "manage")
    session.add(note := DateNote(dataset_id=dataset.id, by=actor.name, **wanted.model_dump()))
    session.flush()
    did, about = f'Added a note to "{name}"', f"{dataset.path}/notes/{note.id}"
    audit.record(session, actor, did, about, after=wanted.model_dump(mode="json"))
    return note


def delete_note(session: Session, actor: Actor, name: str, id_: int) -> None:
    dataset = datasets.find(session, actor, name, "manage")
    if (note := session.get(DateNote, id_)) is None or note.dataset_id != dataset.id:
        raise NotFoundError(f'"{name}" has no note {id_}.')
    session.delete(note)
    did, before = f'Removed a note of "{name}"', {"day": str(note.day), "text": note.text}
    audit.record(session, actor, did, f"{dataset.path}/notes/{id_}", before)


def views(session: Session, actor: Actor, name: str) -> Sequence[SavedView]:
    dataset, _ = jurisdiction.find(session, actor, name)
    own = select(SavedView).filter_by(dataset_id=dataset.id)
    return session.scalars(own.order_by(SavedView.name)).all()


def save_view(session: Session, actor: Actor, name: str, title: str, query: str) -> None:
    dataset = datasets.find(session, actor, name, "manage", lock=True)
    if not 0 < len(title) <= _LONGEST_NAME or len(query) > _LONGEST_QUERY:
        raise InputError(f"A view needs a name of up to {_LONGEST_NAME} characters.")
    if session.get(SavedView, (dataset.id, title)):
        raise ConflictError(f"There is already a view {quoted(title)}. Choose another name.")
    session.add(SavedView(dataset_id=dataset.id, name=title, query=query))
    did = f'Saved the view {quoted(title)} of "{name}"'
    audit.record(session, actor, did, dataset.path, after={"query": query})


def delete_view(session: Session, actor: Actor, name: str, title: str) -> None:
    dataset = datasets.find(session, actor, name, "manage")
    if (view := session.get(SavedView, (dataset.id, title))) is None:
        raise NotFoundError(f'"{name}" has no view {quoted(title)}.')
    session.delete(view)
    did = f'Removed the view {quoted(title)} of "{name}"'
    audit.record(session, actor, did, dataset.path, {"query": view.query})
