from typing import Annotated

from fastapi import APIRouter, Query

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name, Upload, upload_of
from forewarn_backend.core.paging import Page
from forewarn_backend.event_types import service
from forewarn_backend.event_types.schemas import ModelOut

router = APIRouter(prefix="/datasets/{name}/monitors/{monitor}/models", tags=["models"])
_LABELS = upload_of("text/csv", "application/json")
_LABELS["requestBody"]["required"] = False


@router.post("", status_code=202, openapi_extra=_LABELS)
def learn_model(
    session: Db,
    actor: Who,
    name: Name,
    monitor: Name,
    labels: Upload,
    use: Annotated[bool, Query(description="Whether the monitor takes it up")] = True,
) -> ModelOut:
    """Learn event types from `type,locations,start,end`; with no body, from confirmed alerts."""
    given = labels.data.strip() not in (b"", b"{}")
    return service.learn(session, actor, name, monitor, labels if given else None, use)


@router.get("")
def list_models(session: Db, actor: Who, name: Name, monitor: Name) -> Page[ModelOut]:
    """Newest first. To use one, set the monitor's `model_version`."""
    return Page(items=service.listed(session, actor, name, monitor))
