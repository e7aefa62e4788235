"""Teaches an outbreak monitor what each type of outbreak looks like."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.core.database import now
from forewarn_backend.event_types import service as models
from forewarn_backend.event_types.schemas import ModelOut
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.settings import affected
from forewarn_dashboard.words import ago

_PURPOSE = (
    "From past outbreaks, the monitor learns which streams each type raises and how patchy it is. "
    "Each lesson is kept as a version, so you can go back."
)


def panel(session: Session, monitor: SavedMonitor) -> Any:
    names: dict[str, Any] = {"dataset": monitor.dataset.name, "monitor": monitor.name}
    columns = "A row for each, with type, locations, start and end. Put ; between locations."
    teaching = [
        *affected.listing(session, monitor.dataset),
        forms.one_click("learn", "Learn from confirmed alerts", **names),
        forms.form(
            "learn", forms.drop_zone("file", "Or drop a file of outbreaks", columns), **names
        ),
    ]
    return parts.card(
        "Types of outbreak",
        html.Small(_PURPOSE),
        _versions(session, **names),
        *(teaching if actor().may("manage") else ()),
    )


@live(seconds=3)
def _versions(session: Session, dataset: str, monitor: str) -> Any:
    rows = [
        (
            model.version,
            [model.summary or model.error or f"{model.status.title()}…", *_effects(model)],
            f"{ago(model.created_at, now())}, by {model.created_by}",
            _use(model, dataset, monitor),
        )
        for model in models.listed(session, actor(), dataset, monitor)
    ]
    return parts.table(("Version", "What it learned", "Made", ""), rows) if rows else None


def _effects(model: ModelOut) -> list[Any]:
    result, lines = model.result or {}, []
    for event in result.get("events", ()):
        if event["name"] in result["examples"]:
            raised = (f"{stream} {by:.1f} times as high" for stream, by in event["effects"].items())
            lines.append(f"{event['name']}: {', '.join(raised)}")
    return [html.Div(html.Small(line)) for line in (*lines, *result.get("notes", ()))]


def _use(model: ModelOut, dataset: str, monitor: str) -> Any:
    if model.in_use:
        return parts.tag("In use", "good")
    if model.status != "done" or not actor().may("manage"):
        return None
    return forms.one_click(
        "use-model", "Use", "small", dataset=dataset, monitor=monitor, version=model.version
    )


@action("learn")
def _learn(session: Session, form: Form) -> Done:
    models.learn(session, actor(), form.text("dataset"), form.text("monitor"), form.file("file"))
    return Done("Learning has started.")


@action("use-model")
def _use_model(session: Session, form: Form) -> Done:
    models.use(session, actor(), form.text("dataset"), form.text("monitor"), form.whole("version"))
    return Done("The monitor now uses that version.")
