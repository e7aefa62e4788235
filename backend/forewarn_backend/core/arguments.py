"""Arguments that routes share."""

import io
from collections.abc import AsyncIterator
from typing import Annotated, Any

from anyio import CancelScope
from fastapi import Depends, Path, Query, Request
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from forewarn.errors import TooLargeError
from forewarn.files.limits import MOST_BODY_BYTES
from forewarn.files.source import Source
from forewarn_backend.core.database import engine, reader
from forewarn_backend.core.text import NAME_PATTERN

API = "/api/v1"
UNNAMED_UPLOAD = "The request"  # what messages call a file that came as a body
READING_METHODS = frozenset({"GET", "HEAD", "OPTIONS"})


async def _session(request: Request) -> AsyncIterator[Session]:
    """As `transaction`, but with at most one turn on a thread where FastAPI would take two."""
    # Outside the API a GET may write: following a sign-in link uses it up.
    if request.method in READING_METHODS and request.scope["path"].startswith(API):
        with Session(reader()) as session:  # closing it sends nothing, so it cannot block
            yield session
        return
    session = Session(engine(), expire_on_commit=False)
    succeeded = False
    try:
        yield session
        succeeded = True
    finally:
        with CancelScope(shield=True):
            await run_in_threadpool(_finish, session, succeeded)


def _finish(session: Session, succeeded: bool) -> None:
    with session:
        if succeeded:
            session.commit()


async def _upload(request: Request) -> Source:
    too_large = TooLargeError(
        f"The request is over {MOST_BODY_BYTES // 10**6:,} MB. Send it in parts, or gzip it."
    )
    if int(request.headers.get("content-length", 0)) > MOST_BODY_BYTES:
        raise too_large
    body = io.BytesIO()  # which gives its bytes up without a copy
    async for chunk in request.stream():
        body.write(chunk)
        if body.tell() > MOST_BODY_BYTES:
            raise too_large
    return Source(body.getvalue(), UNNAMED_UPLOAD, request.headers.get("content-type"))


def upload_of(*media_types: str) -> dict[str, Any]:
    """Describes, for OpenAPI, a body that the route reads as a file."""
    content: dict[str, Any] = {media_type: {"schema": {}} for media_type in media_types}
    return {"requestBody": {"required": True, "content": content}}


# With this scope the commit comes before the answer, so 2xx means stored.
Db = Annotated[Session, Depends(_session, scope="function")]
Upload = Annotated[Source, Depends(_upload)]
Name = Annotated[str, Path(pattern=NAME_PATTERN)]
From = Annotated[str | None, Query(alias="from", description="The first period, in ISO 8601")]
To = Annotated[str | None, Query(description="The last period, in ISO 8601")]
