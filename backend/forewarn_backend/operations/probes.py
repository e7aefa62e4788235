"""For health checks and Prometheus. Whatever a routes.py holds is served under /api instead."""

from fastapi import APIRouter
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from forewarn_backend.access.rights import Who
from forewarn_backend.core import disk
from forewarn_backend.core.arguments import Db
from forewarn_backend.core.database import now, transaction
from forewarn_backend.core.settings import settings
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.operations import heartbeats, metrics

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def is_up() -> dict[str, str]:
    """The web server answers."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: {"description": "A part is gone"}})
def is_ready() -> JSONResponse:
    """The database, the broker, each kind of worker and the scheduler are all there.

    A disk that is nearly full is named in `warnings`, and a full one is a part that is gone.
    """
    parts = {"database": _database_answers(), **heartbeats.alive()}
    warning = settings().disk and "FOREWARN_DISK cannot be read, so the disk is not watched."
    if (room := disk.room()) is not None:
        parts["disk"], warning = not room.is_full, room.warning
    ready = all(parts.values())
    warnings = {"warnings": [warning]} if warning else {}
    return JSONResponse(
        {"status": "ok" if ready else "down", "parts": parts, **warnings}, 200 if ready else 503
    )


@router.get("/metrics", include_in_schema=False)
def get_metrics(session: Db, actor: Who) -> Response:
    return Response(metrics.exposition(session, actor, now()), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _database_answers() -> bool:
    try:
        with transaction() as session:
            session.execute(select(Dataset.id).limit(1))
    except SQLAlchemyError:
        return False
    return True
