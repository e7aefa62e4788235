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
    """Both, since a disk can be low for weeks, and must not hide a monitor that has stopped."""
    return [said for said in (_room(), _lateness(session)) if said is not None] or None


def _room() -> Any:
    if (room := disk.room()) is None or not room.is_low:
        return None
    heading = "New counts are refused." if room.is_full else "Storage is nearly full."
    tone = "bad" if room.is_full else "warning"
    return callout([html.Strong(heading), f" {room.warning}{_TELL}"], tone)


def _lateness(session: Session) -> Any:
    if gone := [name for name, alive in heartbeats.alive().items() if not alive]:
        cause = f" No answer from the {', the '.join(gone)}.{_TELL}"
        return callout([html.Strong("Alerts may be late."), cause], "bad")
    behind = lag.behind(session, actor(), now())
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
