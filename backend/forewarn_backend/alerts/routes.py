from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query

from forewarn.data.results import Level
from forewarn_backend.access.rights import Who
from forewarn_backend.alerts import service, triage
from forewarn_backend.alerts.schemas import AlertOut, CommentIn, RemarkOut, TriageIn
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.database import now
from forewarn_backend.core.paging import Cursor, Limit, Page, page_of
from forewarn_backend.core.text import NAME_PATTERN

router = APIRouter(prefix="/alerts", tags=["alerts"])
_Named = Annotated[str | None, Query(pattern=NAME_PATTERN)]


@router.get("")
def list_alerts(
    session: Db,
    actor: Who,
    dataset: _Named = None,
    monitor: _Named = None,
    status: service.Status | None = None,
    level: Level | None = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[AlertOut]:
    """Alerts, the last found first."""
    rows = service.listed(
        session,
        actor,
        dataset=dataset,
        monitor=monitor,
        status=status,
        level=level,
        before=None if cursor is None else int(cursor),
        limit=limit + 1,
    )
    return page_of(rows, limit, lambda row: service.describe(row, actor))


@router.get("/{id}")
def get_alert(session: Db, actor: Who, id: UUID) -> AlertOut:
    return service.describe(service.find(session, actor, id), actor)


@router.patch("/{id}")
def triage_alert(session: Db, actor: Who, id: UUID, wanted: TriageIn) -> AlertOut:
    """Acknowledge, assign, snooze, or close with a verdict."""
    return service.describe(triage.change(session, actor, id, wanted, now()), actor)


@router.post("/{id}/comments", status_code=201)
def comment_on_alert(session: Db, actor: Who, id: UUID, wanted: CommentIn) -> RemarkOut:
    return RemarkOut.model_validate(triage.comment(session, actor, id, wanted, now()))


@router.get("/{id}/history")
def alert_history(
    session: Db, actor: Who, id: UUID, cursor: Cursor = None, limit: Limit = 100
) -> Page[RemarkOut]:
    """Comments and steps of triage, oldest first."""
    rows = triage.remarks(session, service.find(session, actor, id), int(cursor or 0), limit + 1)
    return page_of(rows, limit, RemarkOut.model_validate)
