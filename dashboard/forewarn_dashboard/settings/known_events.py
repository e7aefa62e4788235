"""The events that an officer lists for a monitor's test, and what the test made of them."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.evaluate.known_events import COLUMNS, KnownEvent, in_words, read_events
from forewarn.files.source import Source
from forewarn_backend.core.links import alert_path
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs.schemas import JobOut
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Form
from forewarn_dashboard.words import capitalised, when

_HINT = (
    "Add a line for each, such as Wedding,A12 A13,2024-03-02. Put spaces between the "
    'locations\' ids, or ";" if an id holds a space. They are kept for the next test. Alerts that '
    "were closed as confirmed are added by themselves."
)
_FILE_HINT = 'With the same columns. For a fall, add a column "direction" that says "quieter".'
_RULE = (
    "An event is named if a notification holds one of its locations, without holding far more "
    "than the event did, by 2 {unit}s after its start. A confirmed alert starts when it opened."
)
_TONES = {"named": "good", "missed": "bad", "outside": ""}


def fields(tests: Sequence[JobOut]) -> Any:
    """Filled with the list of the latest test that was given one."""
    lists = (test.settings["events"] for test in tests if "events" in test.settings)
    kept: list[Json] = next(lists, [])
    return forms.folded(
        f"Events that you know of ({len(kept)})" if kept else "Events that you know of",
        forms.long_entry("Events", "events", _as_csv(kept), _HINT, rows=5, spellCheck=False),
        forms.entry("Add events from a file", "events_file", hint=_FILE_HINT, type="file"),
    )


def wanted(session: Session, dataset: Dataset, form: Form) -> list[Json]:
    """Those that were typed, and then those of the file. Each comes once."""
    typed = Source(form.exact("events").encode(), "Events", "text/csv")
    ids = load_places(session, dataset).locations.ids
    events: list[KnownEvent] = []
    for source in (typed if form.text("events") else None, form.file("events_file")):
        if source is not None:
            events += read_events(source, dataset.calendar, ids)
    return [event.to_json(dataset.calendar) for event in dict.fromkeys(events)]


def results(events: Sequence[Json], calendar: Calendar) -> list[Any]:
    if not events:
        return []

    def time(label: str | None) -> str:
        return "" if label is None else capitalised(when(calendar, calendar.parse(label)))

    rows = (
        (
            html.A(each["name"], href=alert_path(each["alert"])) if each["alert"] else each["name"],
            time(each["first_period"]),
            parts.tag(in_words(each, calendar), _TONES[each["outcome"]]),
            time(each["named_at"]),
            parts.tag(each["level"].title(), each["level"]) if each["level"] else "",
        )
        for each in events
    )
    headings = ("Known event", "Began", "Result", "Named at", "Level")
    return [parts.table(headings, rows), html.Small(_RULE.format(unit=calendar.unit))]


def _as_csv(events: Sequence[Json]) -> str:
    has_falls = any(event["direction"] == "quieter" for event in events)
    columns, text = (*COLUMNS, "direction") if has_falls else COLUMNS, io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for event in events:
        between = "; " if any(len(id_.split()) > 1 for id_ in event["locations"]) else " "
        writer.writerow(event | {"locations": between.join(event["locations"])})
    return text.getvalue()
