from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name, Upload, upload_of
from forewarn_backend.core.paging import Page
from forewarn_backend.datasets import service as datasets
from forewarn_backend.event_types import labels, service
from forewarn_backend.event_types.schemas import LabelIn, LabelOut, ModelOut

router = APIRouter(prefix="/datasets/{name}/monitors/{monitor}/models", tags=["models"])
labels_router = APIRouter(tags=["models"])
_LABELS = upload_of("text/csv", "application/json")
_LABELS["requestBody"]["required"] = False


@router.post("", status_code=202, openapi_extra=_LABELS)
def learn_model(
    session: Db,
    actor: Who,
    name: Name,
    monitor: Name,
    file: Upload,
    use: Annotated[bool, Query(description="Whether the monitor takes it up")] = True,
) -> ModelOut:
    """Learn event types from `type,locations,start,end`; with no body, from confirmed alerts."""
    given = file.data.strip() not in (b"", b"{}")
    return service.learn(session, actor, name, monitor, file if given else None, use)


@router.get("")
def list_models(session: Db, actor: Who, name: Name, monitor: Name) -> Page[ModelOut]:
    """Newest first. To use one, set the monitor's `model_version`."""
    return Page(items=service.listed(session, actor, name, monitor))


@labels_router.get("/datasets/{name}/labels")
def list_labels(session: Db, actor: Who, name: Name) -> Page[LabelOut]:
    """What learning from confirmed alerts would take: each one's affected periods and places."""
    found = labels.of_dataset(session, datasets.find(session, actor, name, "manage"))
    return Page(items=[labels.describe(label) for label in found])


@labels_router.put("/alerts/{id}/label")
def adjust_label(session: Db, actor: Who, id: UUID, label: LabelIn) -> LabelOut:
    """Say which periods and places a confirmed alert's outbreak affected."""
    return labels.describe(labels.adjust(session, actor, id, label))


@labels_router.delete("/alerts/{id}/label")
def reset_label(session: Db, actor: Who, id: UUID) -> LabelOut:
    """Let the counts decide again."""
    return labels.describe(labels.adjust(session, actor, id, None))
