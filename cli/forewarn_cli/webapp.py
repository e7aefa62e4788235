"""The API and the dashboard as one application."""

import gc

import flask
from a2wsgi import WSGIMiddleware
from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from forewarn_backend.core import problems
from forewarn_backend.core.logs import configure_logs
from forewarn_backend.web.app import create_app
from forewarn_dashboard.app import create_dashboard


def create() -> FastAPI:
    configure_logs()
    dashboard = create_dashboard()
    for kind in problems.EXPECTED:
        dashboard.server.register_error_handler(kind, _refuse)
    app = create_app(dashboard.csp_hashes())
    # On threads of its own, so that a slow callback never holds up the API.
    pages = WSGIMiddleware(dashboard.server)

    async def everything_else(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"].startswith("/api/"):
            unknown = problems.problem(404, "There is no such route. They are listed at /docs.")
            await unknown(scope, receive, send)
        else:
            await pages(scope, receive, send)  # type: ignore[arg-type]

    app.router.default = everything_else
    app.state.dashboard = dashboard
    gc.freeze()  # what lives as long as the process need not be searched for garbage again
    return app


def _refuse(error: Exception) -> flask.Response:
    """The dashboard refuses as the API does."""
    answer = problems.answer_to(error)
    return flask.Response(bytes(answer.body), answer.status_code, dict(answer.headers))
