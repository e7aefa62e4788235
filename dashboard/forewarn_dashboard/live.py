"""Parts of a page that keep themselves up to date."""

import hashlib
from collections.abc import Callable
from typing import Any

from dash import MATCH, Dash, Input, Output, State, dcc, html, no_update
from plotly.io.json import to_json_plotly
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn_backend.core.database import transaction
from forewarn_backend.core.errors import RefusalError
from forewarn_dashboard.parts import callout

_DRAWERS: dict[str, Callable[..., Any]] = {}


def live(seconds: float) -> Callable[[Callable[..., Any]], Callable[..., html.Div]]:
    """Makes `draw(session, **arguments)` a part that is drawn again whenever it would differ.

    The arguments come back from the browser, so they are plain JSON, and `draw` checks the actor.
    A part loses what was typed into it when it changes: keep text fields outside.
    """

    def register(draw: Callable[..., Any]) -> Callable[..., html.Div]:
        name = f"{draw.__module__}:{draw.__name__}"
        _DRAWERS[name] = draw

        def part(session: Session, **arguments: Any) -> html.Div:
            key, content = _digest([name, arguments]), draw(session, **arguments)
            state = {"name": name, "arguments": arguments, "digest": _digest(content)}
            pieces = [
                dcc.Interval(id=_id("timer", key), interval=seconds * 1000),
                dcc.Store(id=_id("state", key), data=state),
                html.Div(content, id=_id("content", key), className="contents"),
            ]
            return html.Div(pieces, className="contents")

        return part

    return register


def connect(app: Dash) -> None:
    app.callback(
        Output(_id("content", MATCH), "children"),
        Output(_id("state", MATCH), "data"),
        Input(_id("timer", MATCH), "n_intervals"),
        State(_id("state", MATCH), "data"),
        prevent_initial_call=True,
    )(_redraw)


def drawn(draw: Callable[..., Any], /, *given: Any, **named: Any) -> Any:
    """`draw(session, ...)`, or why not. A callback that raised would leave the old content."""
    try:
        with transaction() as session:
            return draw(session, *given, **named)
    except (InputError, RefusalError) as refusal:
        return callout(str(refusal), "warning")


def _redraw(_: int, state: Json) -> tuple[Any, Any]:
    content = drawn(_DRAWERS[state["name"]], **state["arguments"])
    digest = _digest(content)
    if digest == state["digest"]:
        return no_update, no_update
    return content, state | {"digest": digest}


def _id(role: str, key: Any) -> Json:
    return {"live": key, "role": role}


def _digest(value: Any) -> str:
    return hashlib.sha256(to_json_plotly(value).encode()).hexdigest()[:16]
