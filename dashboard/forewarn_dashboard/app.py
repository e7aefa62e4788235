"""The frame around every page, and the choice of page."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any
from urllib.parse import parse_qsl

import dash_leaflet
from dash import Dash, Input, Output, dcc, html
from flask import Response, request
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.core.database import transaction
from forewarn_backend.core.errors import RefusalError
from forewarn_dashboard import actions, downloads, live
from forewarn_dashboard.banner import banner
from forewarn_dashboard.context import actor
from forewarn_dashboard.elements import Native
from forewarn_dashboard.map import data as map_data
from forewarn_dashboard.map import page as map_page
from forewarn_dashboard.parts import empty_state, link_button, pop_up, tabs
from forewarn_dashboard.studies import page as studies_page
from forewarn_dashboard.trends import page as trends_page

Layout = Callable[[Session, Mapping[str, str]], Any]

_SECTIONS = {
    "/": "Today",
    "/trends": "Trends",
    "/map": "Map",
    "/studies": "Studies",
    "/data": "Data",
    "/settings": "Settings",
}
_BY_AREA = ("/", "/trends")  # the sections that are open to one who is limited to areas
# Each page's function, and the section that it belongs to.
_PAGES = {
    "/": ("today.page:layout", "/"),
    "/report": ("today.report:layout", "/"),
    "/alert": ("alert.page:layout", "/"),
    "/trends": ("trends.page:layout", "/trends"),
    "/bulletins": ("trends.bulletins:layout", "/trends"),
    "/map": ("map.page:layout", "/map"),
    "/studies": ("studies.page:layout", "/studies"),
    "/data": ("data.page:layout", "/data"),
    "/new": ("data.first_steps:new_dataset", "/data"),
    "/setup": ("data.first_steps:layout", "/data"),
    "/settings": ("settings.monitors:listing", "/settings"),
    "/settings/monitor": ("settings.monitors:layout", "/settings"),
    "/settings/notifications": ("settings.notifications:listing", "/settings"),
    "/settings/notification": ("settings.notifications:layout", "/settings"),
    "/settings/people": ("settings.people:people", "/settings"),
    "/settings/keys": ("settings.people:api_keys", "/settings"),
    "/settings/audit": ("settings.audit_log:layout", "/settings"),
}
_LAYOUTS: dict[str, Layout] = {
    path: resolve_name(f"forewarn_dashboard.{name}") for path, (name, _) in _PAGES.items()
}
# Importing it makes Dash serve Leaflet, which assets/map drives directly.
_LEAFLET = dash_leaflet

_INDEX = """<!doctype html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" href="/assets/icon.svg">{%css%}</head>
<body><div id="warnings" role="alert"></div>{%app_entry%}<div id="toasts" role="status"></div>
<div hidden>{%config%}{%scripts%}{%renderer%}</div></body>
</html>"""


def create_dashboard() -> Dash:
    app = Dash(
        __name__,
        title="Forewarn",
        update_title="",
        index_string=_INDEX,
        assets_ignore=r".*\.mjs",  # imported by the pages that need them
        suppress_callback_exceptions=True,
    )
    frame = [html.Header(id="top"), html.Div(id="banner", role="status"), html.Main(id="page")]
    app.layout = html.Div([dcc.Location(id="address"), dcc.Store(id="redraw"), *frame], id="frame")
    app.callback(
        [Output(part, "children") for part in ("top", "banner", "page")],
        Input("address", "pathname"),
        Input("address", "search"),
        Input("redraw", "data"),
    )(_show)
    for part in (live, map_page, studies_page):
        part.connect(app)
    for routes in (actions.routes, downloads.routes, map_data.routes, trends_page.routes):
        app.server.register_blueprint(routes)
    # For assets/pulse.js. The gate answers first if the sign-in has ended or the database is away.
    app.server.add_url_rule("/pulse", "pulse", lambda: ("", 204))
    app.server.after_request(_let_libraries_be_kept)
    return app


def _let_libraries_be_kept(response: Response) -> Response:
    """Dash sends plotly's 5 MB with no lifetime, so it would get "no-store" as our data does."""
    if request.path.startswith("/_dash-component-suites/") and response.status_code in (200, 304):
        response.headers.setdefault("Cache-Control", "no-cache")
    return response


def _show(path: str, search: str | None, _: Any) -> tuple[Any, Any, Any]:
    actor().require("read")
    query = dict(parse_qsl((search or "").lstrip("?")))
    home = link_button("Go to Today", "/")
    with transaction() as session:
        warning = banner(session)
    if path not in _PAGES:
        return _top_bar(""), warning, empty_state("There is no such page", None, home)
    if actor().areas is not None and _PAGES[path][1] not in _BY_AREA:
        return (
            _top_bar(""),
            warning,
            empty_state("This page cannot be shown", actor().limited, home),
        )
    try:
        with transaction() as session:
            page = _LAYOUTS[path](session, query)
    except (InputError, RefusalError) as refusal:
        page = empty_state("This page cannot be shown", str(refusal), home)
    return _top_bar(_PAGES[path][1]), warning, page


def _top_bar(section: str) -> list[Any]:
    own = pop_up(
        actor().name,
        Native("button", "Switch light and dark", **{"data-command": "theme"}),
        html.A("Change password", href="/password") if actor().may_have_password else None,
        html.A("API reference", href="/docs"),
        html.Form(html.Button("Sign out"), action="/sign-out", method="post"),
    )
    brand: list[Any] = [html.Img(src="/assets/icon.svg", alt=""), "Forewarn"]
    sections = _SECTIONS if actor().areas is None else {path: _SECTIONS[path] for path in _BY_AREA}
    return [html.A(brand, href="/", className="brand"), tabs(sections, section, "Main"), own]
