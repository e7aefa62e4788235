"""Makes, lists and gives out bulletins. One is given whole, or not at all."""

from itertools import islice

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.bulletins.schemas import BulletinIn, Format
from forewarn_backend.bulletins.tables import Bulletin
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask


def make(session: Session, actor: Actor, name: str, wanted: BulletinIn) -> Bulletin:
    dataset, _ = jurisdiction.find(session, actor, name, "manage")
    from forewarn_backend.bulletins.making import made

    bulletin = made(session, actor, name, wanted)
    if not datasets.hold(session, dataset.id):
        raise NotFoundError(f'"{name}" was deleted meanwhile.')
    session.add(bulletin)
    session.flush()
    _record(session, actor, "Made", name, bulletin)
    return bulletin


def listed(
    session: Session, actor: Actor, name: str, before: int | None = None, limit: int | None = None
) -> list[Bulletin]:
    """The last made comes first."""
    dataset, own = jurisdiction.find(session, actor, name)
    query = select(Bulletin).filter_by(dataset_id=dataset.id).order_by(Bulletin.id.desc())
    rows = session.scalars(query if before is None else query.where(Bulletin.id < before)).all()
    mask = Mask.of(dataset, actor)
    return list(islice((row for row in rows if _may_read(row, own, mask)), limit))


def find(session: Session, actor: Actor, name: str, id_: int) -> Bulletin:
    dataset, own = jurisdiction.find(session, actor, name)
    bulletin = session.scalar(select(Bulletin).filter_by(id=id_, dataset_id=dataset.id))
    if bulletin is None or not _may_read(bulletin, own, Mask.of(dataset, actor)):
        raise NotFoundError(f'"{name}" has no bulletin {id_} that you may read.')
    return bulletin


def delete(session: Session, actor: Actor, name: str, id_: int) -> None:
    jurisdiction.find(session, actor, name, "manage")
    session.delete(bulletin := find(session, actor, name, id_))
    _record(session, actor, "Deleted", name, bulletin)


def file_name(name: str, bulletin: Bulletin, format_: Format) -> str:
    """With its number, since a week may have several."""
    return f"{name}-{bulletin.last_day}-bulletin-{bulletin.id}.{format_}"


def _may_read(bulletin: Bulletin, own: Jurisdiction, mask: Mask) -> bool:
    is_inside = own.ids is None or (bool(bulletin.areas) and own.ids >= set(bulletin.locations))
    return is_inside and (not mask or mask.below <= bulletin.masked_below)


def _record(session: Session, actor: Actor, did: str, name: str, bulletin: Bulletin) -> None:
    action, path = f'{did} a bulletin of "{name}"', f"datasets/{name}/bulletins/{bulletin.id}"
    facts = {"week": bulletin.title, "revision": bulletin.revision, "areas": bulletin.areas}
    audit.record(session, actor, action, path, after=facts)
