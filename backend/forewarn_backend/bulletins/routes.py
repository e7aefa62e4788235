from fastapi import APIRouter, Response

from forewarn_backend.access.rights import Who
from forewarn_backend.bulletins import plans, service
from forewarn_backend.bulletins.schemas import (
    BulletinIn,
    BulletinOut,
    BulletinSettings,
    BulletinSettingsOut,
    Format,
)
from forewarn_backend.bulletins.tables import Bulletin
from forewarn_backend.core.arguments import Db, Name, Upload, upload_of
from forewarn_backend.core.paging import Cursor, Id, Limit, Page, page_of

router = APIRouter(prefix="/datasets/{name}", tags=["bulletins"])
_PDF = "application/pdf"
_WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


@router.post("/bulletins", status_code=201)
def make_bulletin(
    session: Db, actor: Who, name: Name, wanted: BulletinIn | None = None
) -> BulletinOut:
    """Make one as PDF and as Word, and keep it. This takes a few seconds."""
    return BulletinOut.model_validate(service.make(session, actor, name, wanted or BulletinIn()))


@router.get("/bulletins")
def list_bulletins(
    session: Db, actor: Who, name: Name, cursor: Cursor = None, limit: Limit = 100
) -> Page[BulletinOut]:
    """The last made comes first."""
    rows = service.listed(session, actor, name, None if cursor is None else int(cursor), limit + 1)
    return page_of(rows, limit, BulletinOut.model_validate)


@router.get(
    "/bulletins/{id}.pdf", response_class=Response, responses={200: {"content": {_PDF: {}}}}
)
def get_bulletin_pdf(session: Db, actor: Who, name: Name, id: Id) -> Response:
    return _file(name, service.find(session, actor, name, id), "pdf", _PDF)


@router.get(
    "/bulletins/{id}.docx", response_class=Response, responses={200: {"content": {_WORD: {}}}}
)
def get_bulletin_docx(session: Db, actor: Who, name: Name, id: Id) -> Response:
    return _file(name, service.find(session, actor, name, id), "docx", _WORD)


@router.get("/bulletins/{id}")
def get_bulletin(session: Db, actor: Who, name: Name, id: Id) -> BulletinOut:
    return BulletinOut.model_validate(service.find(session, actor, name, id))


@router.delete("/bulletins/{id}", status_code=204)
def delete_bulletin(session: Db, actor: Who, name: Name, id: Id) -> None:
    service.delete(session, actor, name, id)


@router.get("/bulletin-settings")
def get_bulletin_settings(session: Db, actor: Who, name: Name) -> BulletinSettingsOut:
    return plans.get(session, actor, name)


@router.put("/bulletin-settings")
def put_bulletin_settings(
    session: Db, actor: Who, name: Name, wanted: BulletinSettings
) -> BulletinSettingsOut:
    """A field that is left out takes its default."""
    plans.put(session, actor, name, wanted)
    return plans.get(session, actor, name)


@router.put(
    "/bulletin-settings/logo", status_code=204, openapi_extra=upload_of("image/png", "image/jpeg")
)
def put_bulletin_logo(session: Db, actor: Who, name: Name, picture: Upload) -> None:
    plans.put_logo(session, actor, name, picture.data)


@router.delete("/bulletin-settings/logo", status_code=204)
def delete_bulletin_logo(session: Db, actor: Who, name: Name) -> None:
    plans.put_logo(session, actor, name, None)


def _file(name: str, bulletin: Bulletin, format_: Format, media_type: str) -> Response:
    saved_as = f'attachment; filename="{service.file_name(name, bulletin, format_)}"'
    return Response(getattr(bulletin, format_), 200, {"Content-Disposition": saved_as}, media_type)
