from fastapi import APIRouter

from forewarn.files.source import Source
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.paging import Cursor, Limit, Page, page_of
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.schemas import JobOut
from forewarn_backend.studies import schedules, service
from forewarn_backend.studies.schemas import ScheduleIn, ScheduleOut, StudyIn

router = APIRouter(prefix="/datasets/{name}", tags=["studies"])


@router.post("/studies", status_code=202)
def request_study(session: Db, actor: Who, name: Name, wanted: StudyIn | None = None) -> JobOut:
    """Start a study. Follow it, and fetch its result, at `/jobs/{id}`."""
    fields, text = (wanted.model_extra or {}, wanted.baselines) if wanted else ({}, None)
    baselines = None if text is None else Source(text.encode(errors="replace"), "baselines")
    return jobs.describe(service.request(session, actor, name, fields, baselines))


@router.get("/studies")
def list_studies(
    session: Db, actor: Who, name: Name, cursor: Cursor = None, limit: Limit = 100
) -> Page[JobOut]:
    """Newest first, without their results."""
    before = None if cursor is None else int(cursor)
    return page_of(service.listed(session, actor, name, before, limit + 1), limit, jobs.describe)


@router.get("/schedules")
def list_schedules(
    session: Db, actor: Who, name: Name, cursor: Cursor = None, limit: Limit = 100
) -> Page[ScheduleOut]:
    rows = schedules.listed(session, actor, name, int(cursor or 0), limit + 1)
    return page_of(rows, limit, schedules.describe_schedule)


@router.put("/schedules/{schedule}")
def put_schedule(
    session: Db, actor: Who, name: Name, schedule: Name, wanted: ScheduleIn
) -> ScheduleOut:
    """Repeat a study as counts arrive. The first starts at once."""
    return schedules.describe_schedule(
        schedules.put_schedule(session, actor, name, schedule, wanted)
    )


@router.get("/schedules/{schedule}")
def get_schedule(session: Db, actor: Who, name: Name, schedule: Name) -> ScheduleOut:
    return schedules.describe_schedule(schedules.find_schedule(session, actor, name, schedule))


@router.delete("/schedules/{schedule}", status_code=204)
def delete_schedule(session: Db, actor: Who, name: Name, schedule: Name) -> None:
    """Delete a schedule with its studies and alerts."""
    schedules.delete_schedule(session, actor, name, schedule)
