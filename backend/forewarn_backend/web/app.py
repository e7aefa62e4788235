"""The HTTP application, without the dashboard."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from anyio.to_thread import current_default_thread_limiter
from fastapi import APIRouter, Depends, FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline

from forewarn_backend.access import signing_in, single_sign_on
from forewarn_backend.access.gate import Gate
from forewarn_backend.access.rights import least_right
from forewarn_backend.core import problems
from forewarn_backend.core.arguments import API
from forewarn_backend.operations import probes
from forewarn_backend.operations.tally import Tally
from forewarn_backend.web import headers
from forewarn_backend.web.bodies import JsonLimit

_DOCS_ASSETS = "/docs/assets"
# A request keeps its connection between turns on a thread. Were every thread waiting for a
# connection, none would be left to give one back.
_THREADS = 1000
_PROBLEM = {"content": {problems.MEDIA_TYPE: {"schema": problems.SCHEMA}}}
_FAILURES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused", **_PROBLEM},
    503: {"description": "The database is away. Try again", **_PROBLEM},
}


def create_app(script_hashes: Sequence[str] = ()) -> FastAPI:
    """`script_hashes` are those of the inline scripts that pages mounted later may run."""
    app = FastAPIOffline(
        title="Forewarn",
        version=version("forewarn"),
        docs_url=None,
        redoc_url=None,
        static_url=_DOCS_ASSETS,
        lifespan=_lifespan,
    )
    # The gate does the checking. This only tells OpenAPI about the key.
    documented_key = Depends(HTTPBearer(auto_error=False))
    needs = [documented_key, Depends(least_right)]
    # Not through a router for the whole API: each level of routers matches every path again.
    for router in _domain_routers():
        app.include_router(router, prefix=API, dependencies=needs, responses=_FAILURES)
    for router in (signing_in.pages, single_sign_on.pages, probes.router):
        app.include_router(router)
    app.get("/docs", include_in_schema=False)(_docs)
    app.add_middleware(JsonLimit)
    app.add_middleware(Gate)
    app.add_middleware(headers.SecurityHeaders, script_hashes=script_hashes)
    app.add_middleware(Tally)
    problems.install(app)
    return app


@asynccontextmanager
async def _lifespan(_: FastAPI) -> AsyncIterator[None]:
    current_default_thread_limiter().total_tokens = _THREADS
    yield


def _docs() -> Response:
    page = get_swagger_ui_html(
        openapi_url="/openapi.json",
        title="API · Forewarn",
        swagger_js_url=f"{_DOCS_ASSETS}/swagger-ui-bundle.js",
        swagger_css_url=f"{_DOCS_ASSETS}/swagger-ui.css",
        swagger_favicon_url="data:,",
        swagger_ui_parameters={"validatorUrl": None},
    )
    page.headers[headers.POLICY] = headers.policy(headers.hashes_of_scripts(bytes(page.body)))
    return page


def _domain_routers() -> list[APIRouter]:
    """The routers of each domain's routes.py."""
    paths = sorted(Path(__file__).parent.parent.glob("*/routes.py"))
    modules = (import_module(f"forewarn_backend.{path.parent.name}.routes") for path in paths)
    return [each for module in modules for each in vars(module).values() if type(each) is APIRouter]
