from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response

from forewarn.data.results import Level
from forewarn_backend.access.rights import Who
from forewarn_backend.alerts import make_up, service, triage
from forewarn_backend.alerts.evidence import Evidence
from forewarn_backend.alerts.schemas import (
    AlertOut,
    CommentIn,
    LocationFigures,
    RemarkOut,
    StratumFigures,
    TriageIn,
)
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.database import now
from forewarn_backend.core.paging import Cursor, Limit, Page, page_of
from forewarn_backend.core.text import NAME_PATTERN
from forewarn_backend.core.versions import IfMatch, tagged
from forewarn_backend.counts.routes import CsvResponse
from forewarn_backend.datasets.masking import Mask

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
    area: str | None = None,
    stream: Annotated[str | None, Query(description="Or a group of streams")] = None,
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
        area=area,
        stream=stream,
        before=None if cursor is None else int(cursor),
        limit=limit + 1,
    )
    return page_of(rows, limit, lambda row: service.describe(row, actor))


@router.get("/{id}")
def get_alert(session: Db, actor: Who, id: UUID, response: Response) -> AlertOut:
    return tagged(response, service.describe(service.find_part(session, actor, id), actor))


@router.get("/{id}/locations")
def alert_locations(session: Db, actor: Who, id: UUID) -> Page[LocationFigures]:
    """What each location adds to its figures, the largest share first."""
    saved = service.find_part(session, actor, id)
    rows = Evidence(session, saved, Mask.of(saved.dataset, actor)).rows()
    return Page(items=[row.described() for row in rows])


@router.get("/{id}/strata")
def alert_strata(session: Db, actor: Who, id: UUID) -> Page[StratumFigures]:
    """Its make-up, against the usual one."""
    saved = service.find_part(session, actor, id)
    return Page(items=make_up.by_stratum(session, saved, Mask.of(saved.dataset, actor)))


@router.get("/{id}/cases.csv", response_class=CsvResponse)
def alert_cases(session: Db, actor: Who, id: UUID) -> Response:
    """The ids of its cases, for officers."""
    text = make_up.cases_csv(session, actor, service.find_part(session, actor, id))
    return Response(text, media_type=CsvResponse.media_type)


@router.patch("/{id}")
def triage_alert(
    session: Db,
    actor: Who,
    id: UUID,
    wanted: TriageIn,
    response: Response,
    if_match: IfMatch = None,
) -> AlertOut:
    """Acknowledge, assign, snooze, or close with a verdict."""
    saved = triage.change(session, actor, id, wanted, now(), if_match)
    return tagged(response, service.describe(saved, actor))


@router.post("/{id}/comments", status_code=201)
def comment_on_alert(session: Db, actor: Who, id: UUID, wanted: CommentIn) -> RemarkOut:
    return RemarkOut.model_validate(triage.comment(session, actor, id, wanted, now()))


@router.get("/{id}/history")
def alert_history(
    session: Db, actor: Who, id: UUID, cursor: Cursor = None, limit: Limit = 100
) -> Page[RemarkOut]:
    """Comments, steps of triage and corrections, oldest first."""
    saved = service.find_part(session, actor, id)
    rows = triage.remarks(session, saved, int(cursor or 0), limit + 1)
    return page_of(rows, limit, lambda row: triage.describe(row, saved, actor))
