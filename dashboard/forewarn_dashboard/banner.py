"""Says, on every page, when the quiet cannot be trusted."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted
from forewarn_backend.core.database import now
from forewarn_backend.operations import heartbeats, lag
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.parts import callout


@live(seconds=20)
def banner(session: Session) -> Any:
    behind = lag.behind(session, actor(), now())
    if gone := [name for name, alive in heartbeats.alive().items() if not alive]:
        cause = f" No answer from the {', the '.join(gone)}. Tell your administrator."
        return callout([html.Strong("Alerts may be late."), cause], "bad")
    if not behind:
        return None
    heading = f"{counted(len(behind), 'monitor')} {'is' if len(behind) == 1 else 'are'} behind."
    first = f" {behind[0].dataset} · {behind[0].monitor}: {behind[0].problem}"
    return callout([html.Strong(heading), first], "warning")
