"""Every error is an RFC 9457 problem document."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import psycopg
from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel
from sqlalchemy import exc
from starlette.exceptions import HTTPException

from forewarn.errors import InputError, TooLargeError
from forewarn_backend.core import disk
from forewarn_backend.core.database import is_disk_full
from forewarn_backend.core.errors import NoRoomError, RefusalError, TooOftenError

MEDIA_TYPE = "application/problem+json"
DATABASE_AWAY = (exc.OperationalError, exc.TimeoutError, psycopg.OperationalError)
EXPECTED = (InputError, RefusalError, *DATABASE_AWAY)


class Cause(BaseModel):
    cause: str
    line: int | None = None
    field: str | None = None


class ProblemDocument(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Cause] | None = None


# Whole, since OpenAPI has no place for its own definitions.
SCHEMA = ProblemDocument.model_json_schema()
SCHEMA["properties"]["errors"] = {"type": "array", "items": SCHEMA.pop("$defs")["Cause"]}


def problem(
    status: int,
    detail: str,
    errors: list[Cause] | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    document = ProblemDocument(
        title=HTTPStatus(status).phrase, status=status, detail=_encodable(detail), errors=errors
    )
    challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    body = document.model_dump_json(exclude_none=True)
    return Response(body, status, {**challenge, **(headers or {})}, MEDIA_TYPE)


def refused(refusal: RefusalError) -> Response:
    headers = {}
    if isinstance(refusal, TooOftenError):
        headers["Retry-After"] = str(refusal.retry_after_seconds)
    elif isinstance(refusal, NoRoomError):
        headers["Retry-After"] = "60"
    return problem(refusal.status, str(refusal), headers=headers)


def database_is_away() -> Response:
    why = ", and its disk is full" if disk.is_full() else ""
    said = f"The database cannot be reached{why}. Try again."
    return problem(503, said, headers={"Retry-After": "5"})


def install(app: FastAPI) -> None:
    for kind in (*EXPECTED, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, lambda _, error: answer_to(error))


def answer_to(error: Exception) -> Response:
    match error:
        case InputError():
            causes = [Cause(cause=_encodable(p.cause), line=p.line) for p in error.problems]
            status = 413 if isinstance(error, TooLargeError) else 422
            return problem(status, str(error), causes or None)
        case RefusalError():
            return refused(error)
        case RequestValidationError() if any(e["loc"] == ("path", "id") for e in error.errors()):
            return problem(404, "There is nothing with that id.")
        case RequestValidationError():
            causes = [_cause(detail) for detail in error.errors()]
            return problem(422, " ".join(f"{c.field}: {c.cause}." for c in causes), causes)
        case HTTPException():
            return problem(error.status_code, error.detail, headers=error.headers)
        case _ if isinstance(getattr(error, "orig", error), psycopg.errors.LockNotAvailable):
            busy = "Another change to the same data is taking long. Nothing was stored. Try again."
            return problem(503, busy, headers={"Retry-After": "5"})
        case _ if is_disk_full(error):
            return refused(
                NoRoomError("The disk is full. Nothing was stored: send it again later.")
            )
        case _ if isinstance(error, DATABASE_AWAY):
            return database_is_away()
    return problem(500, "Something went wrong in Forewarn. The server's log has the cause.")


def _cause(detail: Mapping[str, Any]) -> Cause:
    field = ".".join(str(part) for part in detail["loc"][1:] or detail["loc"])
    cause = detail["msg"].removeprefix("Value error, ").rstrip(".")
    if isinstance(detail.get("input"), bytes):
        cause = 'send JSON, with "Content-Type: application/json"'
    return Cause(field=_encodable(field), cause=_encodable(cause))


def _encodable(text: str) -> str:
    """Messages quote the user's text, which may hold half of a surrogate pair."""
    return text.encode(errors="replace").decode()
