from uuid import UUID

from fastapi import APIRouter

from forewarn_backend.access import audit
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.database import now
from forewarn_backend.core.times import period_of
from forewarn_backend.monitors import service as monitors
from forewarn_backend.runs import service
from forewarn_backend.runs.schemas import RunIn, RunOut

router = APIRouter(tags=["runs"])


@router.post("/datasets/{name}/monitors/{monitor}/runs", status_code=202)
def request_run(
    session: Db, actor: Who, name: Name, monitor: Name, wanted: RunIn | None = None
) -> RunOut:
    """Run a monitor now. A run at an earlier period than it has reached changes no alert."""
    saved = monitors.find(session, actor, name, monitor, "manage")
    period = period_of(wanted.at if wanted else None, saved.dataset.calendar)
    run = service.describe(session, service.request(session, saved, period, now()), actor)
    audit.record(session, actor, f"Asked for a run of {saved.title} at {run.time}", saved.path)
    return run


@router.get("/runs/{id}")
def get_run(session: Db, actor: Who, id: UUID) -> RunOut:
    return service.describe(session, service.find(session, actor, id), actor)
