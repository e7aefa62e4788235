"""Who did what to which thing."""

import json
from collections.abc import Mapping
from datetime import UTC
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.access import audit
from forewarn_backend.access.tables import AuditEntry
from forewarn_dashboard import parts
from forewarn_dashboard.context import actor
from forewarn_dashboard.parts import address
from forewarn_dashboard.settings.frame import settings_page
from forewarn_dashboard.words import clock

_PATH = "/settings/audit"
_ENTRIES_SHOWN = 100
_LONGEST_VALUE = 200


def layout(session: Session, query: Mapping[str, str]) -> Any:
    before, by, about = query.get("before", "")[:18], query.get("by"), query.get("about")
    cursor = int(before) if before.isdecimal() else None
    entries = audit.listed(session, actor(), cursor, _ENTRIES_SHOWN + 1, by=by, about=about)
    earlier = None
    if len(entries) > _ENTRIES_SHOWN:
        last = entries[_ENTRIES_SHOWN - 1].id
        earlier = html.A("Earlier", href=address(_PATH, by=by, about=about, before=last))
    headings = ("When (UTC)", "Who", "What", "Values", "From")
    log = parts.table(headings, map(_row, entries[:_ENTRIES_SHOWN]))
    only = " and ".join(filter(None, (by and f"by {by}", about and f"about {about}")))
    return settings_page(
        _PATH,
        parts.card(
            f"Only {only}" if only else None,
            log if entries else parts.nothing("Nothing has been logged."),
            earlier,
            tools=[parts.link_button("Show all", _PATH, "small")],
        ),
    )


def _row(entry: AuditEntry) -> tuple[Any, ...]:
    changes = (entry.changes or {}).items()
    values = [
        _change(name, **change) for name, change in changes if any(map(_said, change.values()))
    ]
    same_thing = entry.about and html.A(entry.action, href=address(_PATH, about=entry.about))
    return (
        clock(entry.at, UTC),
        html.A(entry.actor, href=address(_PATH, by=entry.actor)),
        same_thing or entry.action,
        values,
        entry.address,
    )


def _change(name: str, before: Any, after: Any) -> html.Div:
    shown = f"{_said(before)} → {_said(after) or 'none'}" if _said(before) else _said(after)
    return html.Div(html.Small(f"{name.replace('_', ' ')}: {shown}"))


def _said(value: Any) -> str:
    """Empty for a value that says nothing."""
    if value in (None, "", [], {}):
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
