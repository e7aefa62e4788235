"""The Trends page: its menus, its saved views and its notes."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from dash import html
from flask import Blueprint, Response, request
from sqlalchemy.orm import Session

from forewarn.trends import writing
from forewarn_backend.core.database import transaction
from forewarn_backend.counts.service import note_export
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.trends import keeping
from forewarn_backend.trends.schemas import NoteIn
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.attachments import attachment
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.trends import over_time, seasons
from forewarn_dashboard.trends.menus import menus
from forewarn_dashboard.trends.view import View

routes = Blueprint("trends", __name__, url_prefix="/download")


def layout(session: Session, query: Mapping[str, str]) -> Any:
    known = [dataset for dataset in jurisdiction.listed(session, actor()) if dataset.has_counts]
    if not known:
        return parts.empty_state("No trends yet", "They need a dataset with counts.")
    view = View.of(session, {"dataset": known[0].name, **query})
    dataset, own = view.dataset, parts.address("/trends", dataset=view.dataset.name)
    others = {parts.address("/trends", dataset=each.name): each.name for each in known}
    saved = {
        f"/trends?{each.query}": each.name for each in keeping.views(session, actor(), dataset.name)
    }
    tools = [
        forms.go_to("Dataset", others, own) if len(known) > 1 else None,
        forms.go_to("Saved views", {own: "Saved views"} | saved, view.link()) if saved else None,
        parts.link_button("CSV", view.link("/download/series.csv")),
    ]
    current = view.link(view="seasons" if view.is_seasons else None)
    return parts.page(
        f"Trends in {dataset.name}",
        parts.tabs(view.tabs, current),
        _shown(session, query=dict(view.query)),
        parts.side_by_side(_notes(session, view), _saving(view, saved.get(view.link()))),
        html.Small(f"Times are those of {dataset.timezone}. {dataset.description}"),
        tools=tools,
    )


def _rests_on(session: Session, query: Mapping[str, str]) -> Any:
    dataset = (view := View.of(session, query)).dataset
    settings = dataset.mask_below, dataset.stream_settings
    return dataset.revision, settings, dataset.last_push_at, view.reached(session)


@live(seconds=30, rests_on=_rests_on)
def _shown(session: Session, query: Mapping[str, str]) -> Any:
    view = View.of(session, query)
    if not (lines := view.lines(session) if view.dataset.has_counts else []):
        return parts.card(None, parts.nothing("There are no such counts."))
    cards = (seasons if view.is_seasons else over_time).cards(session, view, lines)
    return [parts.row(*menus(session, view, lines)), *cards]


def _notes(session: Session, view: View) -> Any:
    name = view.dataset.name
    may_change = actor().may("manage", name)
    rows = [
        (
            f"{note.day.day} {note.day:%b %Y}",
            note.text,
            note.by,
            forms.one_click("delete-note", "Remove", "small", dataset=name, id=note.id)
            if may_change
            else None,
        )
        for note in keeping.notes(session, actor(), name)
    ]
    day, text = (
        forms.entry("Day", "day", type="date", required=True),
        forms.entry("What happened", "text", required=True, maxLength=200),
    )
    adding = forms.form(
        "add-note", forms.grid(day, text), html.Div(forms.button("Add the note")), dataset=name
    )
    listing = parts.table(("Day", "Note", "By", ""), rows) if rows else None
    return (
        parts.card("Notes on dates", listing, adding if may_change else None)
        if rows or may_change
        else None
    )


def _saving(view: View, saved_as: str | None) -> Any:
    if not actor().may("manage", name := view.dataset.name):
        return None
    sharing = html.Small("The page's address holds this view, so you can send it to a colleague.")
    if saved_as is not None:
        removing = forms.one_click("delete-view", "Remove this view", dataset=name, name=saved_as)
        return parts.card(f"Saved as {saved_as}", sharing, removing)
    fields = (
        forms.entry("Name", "name", required=True, maxLength=100),
        html.Div(forms.button("Save the view")),
    )
    return parts.card(
        "Save this view",
        sharing,
        forms.form("save-view", *fields, dataset=name, query=urlencode(view.query)),
    )


@routes.get("/series.csv")
def download() -> Response:
    """It leaves the service, so small counts are masked for everyone."""
    with transaction() as session:
        view = View.of(session, request.args)
        lines = view.lines(session, Mask.of(view.dataset)) if view.dataset.has_counts else []
        lines = list(map(view.cut, lines))
        note_export(view.dataset, "series", None, None)
    return attachment(
        f"{view.dataset.name}-series.csv", "text/csv", ["\ufeff", *writing.as_csv(lines)]
    )


@action("add-note")
def _add_note(session: Session, form: Form) -> Done:
    wanted = NoteIn.model_validate({name: form.text(name) for name in ("day", "text")})
    keeping.add_note(session, actor(), form.text("dataset"), wanted)
    return Done("The note is added.")


@action("delete-note")
def _delete_note(session: Session, form: Form) -> Done:
    keeping.delete_note(session, actor(), form.text("dataset"), form.whole("id"))
    return Done("The note is removed.")


@action("save-view")
def _save_view(session: Session, form: Form) -> Done:
    keeping.save_view(session, actor(), *map(form.text, ("dataset", "name", "query")))
    return Done("The view is saved.")


@action("delete-view")
def _delete_view(session: Session, form: Form) -> Done:
    keeping.delete_view(session, actor(), form.text("dataset"), form.text("name"))
    return Done("The view is removed.")
