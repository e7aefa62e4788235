"""Parts of a page that keep themselves up to date."""

import hashlib
from collections.abc import Callable
from typing import Any

import structlog
from dash import MATCH, Dash, Input, Output, State, dcc, html, no_update
from plotly.io.json import to_json_plotly
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn_backend.core.database import transaction
from forewarn_backend.core.errors import RefusalError
from forewarn_dashboard.parts import callout

_DRAWERS: dict[str, tuple[Callable[..., Any], Callable[..., Any] | None]] = {}
_FAILED = "This could not be brought up to date. The server's log has the cause."
_log = structlog.get_logger()


def live(
    seconds: float, rests_on: Callable[..., Any] | None = None
) -> Callable[[Callable[..., Any]], Callable[..., html.Div]]:
    """Makes `draw(session, **arguments)` a part that is drawn again whenever it would differ.

    The arguments come back from the browser, so they are plain JSON, and `draw` checks the actor.
    A part that is slow to draw has `rests_on`, which takes the same arguments, and is drawn only
    when that gives something new. A field in a part loses the cursor when the part changes.
    """

    def register(draw: Callable[..., Any]) -> Callable[..., html.Div]:
        name = f"{draw.__module__}:{draw.__name__}"
        _DRAWERS[name] = draw, rests_on

        def part(session: Session, **arguments: Any) -> html.Div:
            basis = rests_on and _digest(rests_on(session, **arguments))
            key, content = _digest([name, arguments]), draw(session, **arguments)
            state = {
                "name": name,
                "arguments": arguments,
                "digest": _digest(content),
                "basis": basis,
            }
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
    except Exception:
        _log.exception("a part of a page failed", part=draw.__name__)
        return callout(_FAILED, "bad")


def _redraw(_: int, state: Json) -> tuple[Any, Any]:
    draw, rests_on = _DRAWERS[state["name"]]
    basis = rests_on and _digest(drawn(rests_on, **state["arguments"]))
    if basis and basis == state["basis"]:
        return no_update, no_update
    content = drawn(draw, **state["arguments"])
    fresh = state | {"digest": _digest(content), "basis": basis}
    return (
        no_update if fresh["digest"] == state["digest"] else content,
        no_update if fresh == state else fresh,
    )


def _id(role: str, key: Any) -> Json:
    return {"live": key, "role": role}


def _digest(value: Any) -> str:
    return hashlib.sha256(to_json_plotly(value).encode()).hexdigest()[:16]
