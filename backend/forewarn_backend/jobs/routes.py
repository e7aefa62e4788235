from uuid import UUID

from fastapi import APIRouter

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db
from forewarn_backend.jobs import service
from forewarn_backend.jobs.schemas import JobOut

router = APIRouter(prefix="/jobs", tags=["jobs"])


@router.get("/{id}")
def get_job(session: Db, actor: Who, id: UUID) -> JobOut:
    """A study, an evaluation, a stability check or a model: its progress, then its result."""
    return service.get(session, actor, id)


@router.post("/{id}/cancel")
def cancel_job(session: Db, actor: Who, id: UUID) -> JobOut:
    """Stop a job. One that has finished stays as it is."""
    return service.cancel(session, actor, id)


@router.delete("/{id}", status_code=204)
def delete_job(session: Db, actor: Who, id: UUID) -> None:
    """Delete a job with its result, and stop it if it is running."""
    service.remove(session, actor, id)
