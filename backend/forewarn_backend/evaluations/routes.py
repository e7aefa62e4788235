from typing import Annotated

from fastapi import APIRouter, Body

from forewarn.data.results import Json
from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.paging import Page
from forewarn_backend.evaluations import service
from forewarn_backend.jobs.schemas import JobOut

router = APIRouter(prefix="/datasets/{name}/monitors/{monitor}/evaluations", tags=["monitors"])
_EVENT = {"name": "Wedding", "locations": ["north", "quay"], "first_period": "2024-03-02"}
_EXAMPLES = [{}, {"from": "2024-01-01", "outbreaks": 30}, {"events": [_EVENT]}]
_Fields = Annotated[Json | None, Body(examples=_EXAMPLES)]


@router.post("", status_code=202)
def request_evaluation(
    session: Db, actor: Who, name: Name, monitor: Name, fields: _Fields = None
) -> JobOut:
    """Test a monitor on its own history. Follow it, and fetch its result, at `/jobs/{id}`.

    The result says which of the listed `events`, and of the dataset's confirmed alerts, it named.
    """
    return service.request(session, actor, name, monitor, fields or {})


@router.get("")
def list_evaluations(session: Db, actor: Who, name: Name, monitor: Name) -> Page[JobOut]:
    """Newest first, without their results."""
    return Page(items=service.listed(session, actor, name, monitor))
