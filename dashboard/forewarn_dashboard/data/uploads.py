"""Loading files of locations, streets and counts."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.files.source import Source
from forewarn.phrases import counted
from forewarn_backend.core.settings import settings
from forewarn_backend.counts import pushing
from forewarn_backend.datasets import places
from forewarn_backend.datasets import populations as censuses
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import forms
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.data import preview

_PREVIEW = "preview"


def locations(dataset: Dataset) -> Any:
    kinds = "A CSV with id, lat and lon; or GeoJSON, a GeoPackage or a zipped Shapefile."
    hint = "Only if it is not called id. It must match the locations in your counts."
    return forms.form(
        "put-locations",
        forms.drop_zone("file", "Drop a file of locations here, or click to choose", kinds),
        forms.folded(
            "Advanced",
            forms.entry("Column that holds the id", "id_column", hint=hint),
            html.Div(forms.button("Read the file again")),
        ),
        dataset=dataset.name,
    )


def streets(dataset: Dataset) -> Any:
    kinds = "GeoJSON, a GeoPackage, a zipped Shapefile or an OpenStreetMap extract."
    zone = forms.drop_zone("file", "Drop a file of streets here, or click to choose", kinds)
    return forms.form("put-streets", zone, dataset=dataset.name)


def populations(dataset: Dataset) -> Any:
    kinds = "A SaTScan .pop file: a location, a date and its population on each line."
    zone = forms.drop_zone("file", "Drop a file of populations here, or click to choose", kinds)
    return forms.form("put-populations", zone, dataset=dataset.name)


def counts(dataset: Dataset) -> Any:
    kinds = (
        "CSV, Excel, JSON or Parquet: a row for each location and time, a column for each "
        "location, or a row for each visit. You check it before anything is stored."
    )
    zone = forms.drop_zone("file", "Drop a file of counts here, or click to choose", kinds)
    return forms.form(
        "push-counts", zone, html.Div(id=_PREVIEW, className="stack"), dataset=dataset.name
    )


def ways_to_feed(dataset: Dataset) -> list[Any]:
    command = (
        'curl -H "Authorization: Bearer $KEY" -H "Content-Type: text/csv" \\\n'
        f"  --data-binary @counts.csv {settings().public_url}/api/v1/datasets/{dataset.name}/counts"
    )
    advice = (
        "Drop new counts on the Data page whenever you have them, or have another system send "
        "them, with a key that an administrator makes under Settings:"
    )
    return [html.P(advice), html.Pre(command)]


@action("put-locations")
def _put_locations(session: Session, form: Form) -> Done:
    name, id_column = form.text("dataset"), form.text("id_column") or None
    stored = places.put_locations(session, actor(), name, _file(form), id_column)
    return Done("\n".join([f"{counted(stored.locations, 'location')} stored.", *stored.notes]))


@action("put-streets")
def _put_streets(session: Session, form: Form) -> Done:
    stored = places.put_streets(session, actor(), form.text("dataset"), _file(form))
    return Done("\n".join([f"{counted(stored.lines, 'street line')} stored.", *stored.notes]))


@action("put-populations")
def _put_populations(session: Session, form: Form) -> Done:
    stored = censuses.put(session, actor(), form.text("dataset"), _file(form))
    what = f"{counted(stored.locations, 'location')} on {counted(len(stored.dates), 'date')}"
    return Done("\n".join([f"Populations stored for {what}.", *stored.notes]))


@action("push-counts")
def _push_counts(session: Session, form: Form) -> Done:
    """The browser keeps the file, and sends it again with each change and with the go-ahead."""
    dataset = datasets.find(session, actor(), form.text("dataset"), "manage")
    chosen, source = preview.chosen_settings(form, dataset), _file(form)
    if not form.has("store"):
        seen = pushing.preview(session, actor(), dataset.name, source, import_settings=chosen)
        return Done(show={_PREVIEW: preview.panel(source.name, seen, chosen)})
    pushed = pushing.push(
        session, actor(), dataset.name, source, import_settings=chosen, remember=True
    )
    return Done(f"Stored: {counted(pushed.added, 'new count')}, {pushed.corrected:,} corrected.")


def _file(form: Form) -> Source:
    if (source := form.file("file")) is None:
        raise InputError("Choose a file first.")
    return source
