"""Says, on every page, when the quiet cannot be trusted."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted
from forewarn_backend.core import disk
from forewarn_backend.core.database import now
from forewarn_backend.monitors import estimates
from forewarn_backend.operations import heartbeats, lag
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.parts import callout

_TELL = " Tell your administrator."


@live(seconds=20)
def banner(session: Session) -> Any:
    room = disk.room()
    if room and room.is_full:
        return callout([html.Strong("New counts are refused."), f" {room.warning}{_TELL}"], "bad")
    behind = lag.behind(session, actor(), now())
    if gone := [name for name, alive in heartbeats.alive().items() if not alive]:
        cause = f" No answer from the {', the '.join(gone)}.{_TELL}"
        return callout([html.Strong("Alerts may be late."), cause], "bad")
    if room and room.is_low:
        return callout(
            [html.Strong("The disk is nearly full."), f" {room.warning}{_TELL}"], "warning"
        )
    if not behind:
        return _outgrown(session)
    heading = f"{counted(len(behind), 'monitor')} {'is' if len(behind) == 1 else 'are'} behind."
    first = f" {behind[0].dataset} · {behind[0].monitor}: {behind[0].problem}"
    return callout([html.Strong(heading), first], "warning")


def _outgrown(session: Session) -> Any:
    if not (actor().may("manage") and (over := estimates.outgrown(session, actor()))):
        return None
    monitor, problem = over[0]
    heading = f"{monitor.dataset.name} · {monitor.name} is over a limit."
    return callout([html.Strong(heading), f" {problem}"], "warning")
