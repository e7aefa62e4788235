"""Logs the answers that the audit log must have and no transaction holds: refusals and files."""

from contextlib import suppress
from email.message import Message as MailHeaders

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.requests import HTTPConnection
from starlette.types import Message, Receive, Send

from forewarn_backend.access import audit
from forewarn_backend.core import problems
from forewarn_backend.core.arguments import API
from forewarn_backend.core.database import transaction

_ASKED = ("monitor", "stream", "id", "at", "from", "to")


def logging_send(request: HTTPConnection, visit: audit.Visit, receive: Receive, send: Send) -> Send:
    """A `send` that logs first. A file that cannot be logged is not sent."""
    is_withheld = False

    async def send_after_logging(message: Message) -> None:
        nonlocal is_withheld
        status = message.get("status") if visit.actor else None
        if status == 403 and visit.action:
            with suppress(*problems.DATABASE_AWAY):
                await run_in_threadpool(_record, visit, f"Was refused: {visit.action}")
        elif status == 200 and (file := _export(request, visit, Headers(raw=message["headers"]))):
            try:
                await run_in_threadpool(_record, visit, f"Exported {file.what}", file)
            except problems.DATABASE_AWAY:
                is_withheld = True
                await problems.database_is_away()(request.scope, receive, send)
        if not is_withheld:
            await send(message)

    return send_after_logging


def _export(request: HTTPConnection, visit: audit.Visit, headers: Headers) -> audit.Export | None:
    """As its service named it. Any other attachment or CSV is known by its file and its query."""
    if request.scope["method"] == "HEAD":
        return None
    disposition = MailHeaders()
    disposition["Content-Disposition"] = headers.get("content-disposition", "")
    is_csv = headers.get("content-type", "").startswith("text/csv")
    if visit.export or not (is_csv or disposition.get_content_disposition() == "attachment"):
        return visit.export
    path, query = request.scope["path"], request.query_params
    folder, _, name = path.rpartition("/")
    about = f"datasets/{query['dataset']}" if query.get("dataset") else None
    if path.startswith(API):
        about = folder.removeprefix(f"{API}/")
    asked = {key: query[key] for key in _ASKED if key in query}
    return audit.Export(f'the file "{disposition.get_filename(name)}"', about, asked)


def _record(visit: audit.Visit, action: str, file: audit.Export | None = None) -> None:
    about, asked = (file.about, file.asked) if file else (None, None)
    with transaction() as session:
        audit.record(session, visit.actor, action, about, after=asked)
