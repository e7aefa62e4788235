from fastapi import APIRouter

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.paging import Cursor, Limit, Page, page_of
from forewarn_backend.notices import service
from forewarn_backend.notices.schemas import NoticeOut

router = APIRouter(prefix="/datasets/{name}/notices", tags=["notices"])


@router.get("")
def list_notices(
    session: Db, actor: Who, name: str, cursor: Cursor = None, limit: Limit = 100
) -> Page[NoticeOut]:
    """Faults in the feed, and levels that have become the new normal. The last found is first."""
    before = None if cursor is None else int(cursor)
    rows = service.listed(session, actor, name, before=before, limit=limit + 1)
    return page_of(rows, limit, service.describe)
