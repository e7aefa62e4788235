"""From nothing to a first map: name a dataset, load two files, accept a monitor."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import available_timezones

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.periods import LONG_UNITS
from forewarn.errors import InputError
from forewarn.phrases import counted
from forewarn_backend.core.links import map_path
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.datasets.schemas import DatasetIn
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.data import uploads
from forewarn_dashboard.data.holidays import guess_in_words
from forewarn_dashboard.drawing import still_map
from forewarn_dashboard.live import live
from forewarn_dashboard.monitor_state import state_of
from forewarn_dashboard.parts import address
from forewarn_dashboard.settings.monitor_form import monitor_form
from forewarn_dashboard.words import when

_STEPS = ("Dataset", "Locations", "Counts", "Monitor", "Map")
_CADENCES = {
    "day": ("Every day", "Such as emergency-department visits"),
    "hour": ("Every hour", "Such as street sensors"),
    "week": ("Every week", "Such as notified cases"),
    "month": ("Every month", "Such as rare infections"),
    "year": ("Every year", "Such as cancer registrations"),
}
KINDS = {
    "": "Decide for me: unknown for hours, otherwise zero",
    "cases": "Zero: nobody came",
    "sensor": "Unknown: the count did not arrive",
}


def new_dataset(session: Session, query: Mapping[str, str]) -> Any:
    actor().require("manage")
    zones = html.Datalist([html.Option(value=z) for z in sorted(available_timezones())], id="zones")
    own_zone: dict[str, Any] = {"list": "zones", "data-own-zone": "true", "required": True}
    creating = forms.form(
        "create-dataset",
        forms.entry("What is it called?", "name", required=True, placeholder="ED visits"),
        forms.tiles("How often is there a count?", "cadence", _CADENCES, "day"),
        forms.entry("Which time zone are the counts in?", "timezone", "UTC", **own_zone),
        zones,
        forms.folded("Advanced", forms.choice("What does a missing row mean?", "kind", KINDS)),
        forms.button("Continue", "primary"),
    )
    return _step("New dataset", 0, parts.card(None, creating))


def _holidays(dataset: Dataset) -> Any:
    if dataset.country or dataset.cadence in LONG_UNITS:
        return None
    change = html.A(
        "Choose a country", href=address("/data", dataset=dataset.name, view="settings")
    )
    return html.P([f"Public holidays: {guess_in_words(dataset.timezone)}. ", change])


def layout(session: Session, query: Mapping[str, str]) -> Any:
    if "dataset" not in query:
        return new_dataset(session, query)
    dataset = datasets.find(session, actor(), query["dataset"], "manage")
    facts, title = datasets.describe(session, dataset), f"Set up {dataset.name}"
    if not facts.locations and "unmapped" not in query:
        skip = html.A(
            "Go on without a map", href=address("/setup", dataset=dataset.name, unmapped=1)
        )
        without = html.P(["A national series, or hospitals with no coordinates? ", skip])
        where = parts.card("Where are the counts taken?", uploads.locations(dataset), without)
        return _step(title, 1, where, _holidays(dataset))
    if not facts.locations:
        return _step(title, 2, parts.card("Now the counts", uploads.counts(dataset)))
    if not dataset.has_counts:
        where = parts.card(
            counted(facts.locations, "location"),
            still_map("locations", load_geography(session, dataset)) if dataset.has_map else None,
            forms.folded("Not right? Load another file", uploads.locations(dataset)),
        )
        return _step(title, 2, parts.card("Now the counts", uploads.counts(dataset)), where)
    if not (watching := monitors.listed(session, dataset)):
        does = (
            "learns what is usual for each location, and alerts when a group of neighbours, "
            "or the whole map, departs from it"
        )
        if dataset.cadence in LONG_UNITS:
            does = "alerts when a group of neighbours has more than its usual share of the cases"
        elif not dataset.has_map:
            does = (
                "learns what is usual for each location, and alerts when one of them, or their "
                "sum, departs from it"
            )
        suggestion = html.P(f"{_stored(dataset)} The suggested monitor {does}.")
        accepting = monitor_form(dataset, None, "Start watching", first=True)
        return _step(title, 3, parts.card("What should Forewarn watch for?", suggestion, accepting))
    progress = _progress(session, dataset=dataset.name, monitor=watching[0].name)
    feeding = parts.card("Keep it fed", *uploads.ways_to_feed(dataset))
    first = "Your first map" if dataset.has_map else "Your first results"
    return _step(title, 4, parts.card(first, progress), feeding)


def _step(title: str, reached: int, *cards: Any) -> Any:
    steps = [
        html.Li(name, className="now" if index == reached else "done" if index < reached else "")
        for index, name in enumerate(_STEPS)
    ]
    return parts.page(title, html.Ol(steps, className="steps"), *cards, look="narrow")


def _stored(dataset: Dataset) -> str:
    first, last = (when(dataset.calendar, period) for period in datasets.span(dataset))
    return f"The counts run from {first} to {last}."


@live(seconds=1)
def _progress(session: Session, dataset: str, monitor: str) -> Any:
    saved = monitors.find(session, actor(), dataset, monitor)
    state = state_of(session, saved)
    if state.tone == "bad":
        mending = address("/settings/monitor", dataset=dataset, monitor=monitor)
        return [parts.callout(state.detail, "bad"), html.A("Change the monitor", href=mending)]
    if saved.live is None:
        return parts.progress(f"{state.detail}…", state.share_done)
    to = "Open the map" if saved.dataset.has_map else "See the counts"
    opening = parts.link_button(to, map_path(dataset, monitor), "primary")
    notes = [parts.callout(note, "warning") for note in state.notes]
    return [html.P(f"Ready. {state.detail}."), *notes, parts.row(opening)]


@action("create-dataset")
def _create(session: Session, form: Form) -> Done:
    name = form.name("name")
    if any(dataset.name == name for dataset in datasets.listed(session, actor())):
        raise InputError(f'There is already a dataset "{name}". Choose another name.')
    fields = {key: form.text(key) or None for key in ("cadence", "timezone", "kind")}
    datasets.put(session, actor(), name, DatasetIn.model_validate(fields))
    return Done(go=address("/setup", dataset=name))
