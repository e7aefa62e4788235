from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, ConfigDict, Field

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.text import Label, Text
from forewarn_backend.counts.schemas import PushOut
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.schemas import DatasetOut
from forewarn_backend.repairs import streams, undo

router = APIRouter(prefix="/datasets/{name}", tags=["counts"])


class StreamIn(BaseModel):
    """What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid")

    name: Text | None = Field(None, description="Feeds must use the new name from then on")
    label: Label | None = Field(None, description="What alerts call it. Null clears it")
    group: Label | None = Field(None, description="Such as Respiratory, for filters")
    off: bool = Field(False, strict=True, description="Its counts are kept, and not watched")


@router.post("/pushes/{revision}/undo")
def undo_push(
    session: Db, actor: Who, name: Name, revision: Annotated[int, Path(ge=0, lt=2**31)]
) -> PushOut:
    """Take back a push of counts or locations, as a new revision. Later pushes stand."""
    return undo.undo(session, actor, name, revision)


@router.patch("/streams/{stream:path}")
def rename_stream(session: Db, actor: Who, name: Name, stream: str, wanted: StreamIn) -> DatasetOut:
    """Label, group, switch off or rename a stream."""
    changes = wanted.model_dump(exclude={"name"}, exclude_unset=True)
    if changes or wanted.name is None:
        dataset = streams.configure(session, actor, name, stream, changes)
    if wanted.name is not None:
        dataset = streams.rename(session, actor, name, stream, wanted.name)
    return datasets.describe(session, dataset)


@router.delete("/streams/{stream:path}")
def remove_stream(session: Db, actor: Who, name: Name, stream: str) -> PushOut:
    """Take away a stream's counts, as a new revision that can be undone."""
    return streams.remove(session, actor, name, stream)
