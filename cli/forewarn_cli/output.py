"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from forewarn.data.results import Context


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        # Text, so that brackets in a location's name are not taken for markup.
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_settings(context: "Context") -> None:
    """Those that bore on the result, as --set takes them."""
    from forewarn.monitor import Monitor
    from forewarn.monitor.plan import plan_of

    calendar, settings = context.calendar, context.settings
    plan = plan_of(Monitor.of(settings, calendar.unit), calendar)
    names = [
        "method",
        *(["score"] if plan.score else []),
        *("direction", "change", "max_window", "significance", "alert_every_days"),
        *(name for stage in plan.stages for name in stage.settings),
    ]
    spelled = (f"{name}={_spelled(settings[name])}" for name in dict.fromkeys(names))
    print(f"Settings: {' '.join(spelled)}. Times are in {calendar.timezone}.")


def _spelled(value: object) -> str:
    return (
        value
        if isinstance(value, str)
        else json.dumps(value, separators=(",", ":")).removesuffix(".0")
    )
