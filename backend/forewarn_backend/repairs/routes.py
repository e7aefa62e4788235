from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, ConfigDict

from forewarn_backend.access.rights import Who
from forewarn_backend.core.arguments import Db, Name
from forewarn_backend.core.text import Text
from forewarn_backend.counts.schemas import PushOut
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.schemas import DatasetOut
from forewarn_backend.repairs import streams, undo

router = APIRouter(prefix="/datasets/{name}", tags=["counts"])


class StreamIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Text


@router.post("/pushes/{revision}/undo")
def undo_push(
    session: Db, actor: Who, name: Name, revision: Annotated[int, Path(ge=0, lt=2**31)]
) -> PushOut:
    """Take back a push of counts or locations, as a new revision. Later pushes stand."""
    return undo.undo(session, actor, name, revision)


@router.patch("/streams/{stream:path}")
def rename_stream(session: Db, actor: Who, name: Name, stream: str, wanted: StreamIn) -> DatasetOut:
    """Rename a stream. Feeds must use the new name from then on."""
    return datasets.describe(session, streams.rename(session, actor, name, stream, wanted.name))


@router.delete("/streams/{stream:path}")
def remove_stream(session: Db, actor: Who, name: Name, stream: str) -> PushOut:
    """Take away a stream's counts, as a new revision that can be undone."""
    return streams.remove(session, actor, name, stream)
