from uuid import UUID

from fastapi import APIRouter

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db
from forewarn_backend.jobs.schemas import JobOut
from forewarn_backend.stability import service

router = APIRouter(tags=["alerts"])


@router.post("/alerts/{id}/stability", status_code=202)
def request_stability(session: Db, actor: Who, id: UUID) -> JobOut:
    """How often each location stays in the cluster on perturbed maps. Asking again is free."""
    return service.request(session, actor, id, retry=True)
