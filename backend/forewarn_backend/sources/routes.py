from typing import Annotated

from fastapi import APIRouter, Query

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.paging import Cursor, Limit, Page, page_of
from forewarn_backend.counts.schemas import Pushed
from forewarn_backend.sources import fetching, service, taking
from forewarn_backend.sources.schemas import SourceIn, SourceOut

router = APIRouter(prefix="/datasets/{name}/sources", tags=["sources"])
Seen = Annotated[str | None, Query(description="Its `held_file`: 409 if another has come since")]


@router.get("")
def list_sources(
    session: Db, actor: Who, name: Name, cursor: Cursor = None, limit: Limit = 100
) -> Page[SourceOut]:
    rows = service.listed(session, actor, name, int(cursor or 0), limit + 1)
    return page_of(rows, limit, service.describe)


@router.put("/{source}")
def put_source(session: Db, actor: Who, name: Name, source: Name, wanted: SourceIn) -> SourceOut:
    """Fetch counts on a schedule, starting now. Secrets are never given back."""
    return service.describe(service.put(session, actor, name, source, wanted))


@router.get("/{source}")
def get_source(session: Db, actor: Who, name: Name, source: Name) -> SourceOut:
    return service.describe(service.find(session, actor, name, source))


@router.delete("/{source}", status_code=204)
def delete_source(session: Db, actor: Who, name: Name, source: Name) -> None:
    """The counts that it brought stay."""
    service.delete(session, actor, name, source)


@router.post("/{source}/fetch")
def fetch_source(session: Db, actor: Who, name: Name, source: Name) -> SourceOut:
    """Fetch now, and answer when that has ended. `status` says how."""
    fetching.fetch_now(actor, name, source)
    return service.describe(service.find(session, actor, name, source))


@router.post("/{source}/accept")
def accept_file(session: Db, actor: Who, name: Name, source: Name, file: Seen = None) -> Pushed:
    """Store the file that waits for a yes."""
    return taking.accept(session, actor, name, source, file)


@router.post("/{source}/discard")
def discard_file(session: Db, actor: Who, name: Name, source: Name, file: Seen = None) -> SourceOut:
    """Throw away the file that waits. It is not asked about again unless it changes."""
    return service.describe(taking.discard(session, actor, name, source, file))
