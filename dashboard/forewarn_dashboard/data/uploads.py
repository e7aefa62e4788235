"""Loading files of locations, streets and counts."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn.phrases import counted
from forewarn_backend.access import audit
from forewarn_backend.core.settings import settings
from forewarn_backend.counts import layouts, maps, pushing
from forewarn_backend.datasets import places
from forewarn_backend.datasets import populations as censuses
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.data import map_preview, outlook, preview

_PREVIEW, _MAP_PREVIEW = "preview", "map-preview"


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
        html.Div(id=_MAP_PREVIEW, className="stack"),
        dataset=dataset.name,
    )


def streets(dataset: Dataset) -> Any:
    kinds = "GeoJSON, a GeoPackage, a zipped Shapefile or an OpenStreetMap extract."
    zone = forms.drop_zone("file", "Drop a file of streets here, or click to choose", kinds)
    return forms.form("put-streets", zone, dataset=dataset.name)


def boundaries(dataset: Dataset) -> Any:
    kinds = "Polygons of counties or districts. Each location takes the one that holds it."
    zone = forms.drop_zone("file", "Drop a file of boundaries here, or click to choose", kinds)
    return forms.form("put-boundaries", zone, dataset=dataset.name)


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


def remembered(session: Session, dataset: Dataset) -> Any:
    own = ImportSettings(**dataset.import_settings).model_dump(exclude_defaults=True)
    rows = [("Every file", preview.in_words(own))] if own else []
    for layout in layouts.listed(session, dataset):
        rows.append((f"Files with the columns of {layout.file}", preview.in_words(layout.options)))
    if not rows:
        return None
    question = "Forget these options? A system that sends files may rely on them."
    forgetting = forms.one_click("forget-options", "Forget", "", question, dataset=dataset.name)
    listing = parts.table(("For", "Options"), rows)
    return parts.card("Remembered options", listing, tools=[forgetting])


def ways_to_feed(dataset: Dataset) -> list[Any]:
    command = (
        'curl -H "Authorization: Bearer $KEY" -H "Content-Type: text/csv" \\\n'
        f"  --data-binary @counts.csv {settings().public_url}/api/v1/datasets/{dataset.name}/counts"
    )
    advice = (
        "Drop new counts on the Data page whenever you have them, have Forewarn fetch them "
        "from a source, or have another system send "
        "them, with a key that an administrator makes under Settings:"
    )
    return [html.P(advice), html.Pre(command)]


@action("put-locations")
def _put_locations(session: Session, form: Form) -> Done:
    """A first map is stored at once, and then shown. One that replaces another is checked first."""
    name, id_column, source = form.text("dataset"), form.text("id_column") or None, _file(form)
    dataset = datasets.find(session, actor(), name, "manage")
    if datasets.describe(session, dataset).locations:
        seen = maps.put(session, actor(), name, source, id_column, dry_run=True)
        questions = map_preview.questions_of(seen)
        if not form.has("store") or form.text("agreed") != outlook.seal(questions):
            panel = map_preview.panel(
                source.name, places.read_map(dataset, source, id_column), seen
            )
            return Done(outlook.UNAGREED if form.has("store") else "", show={_MAP_PREVIEW: panel})
    stored = maps.put(session, actor(), name, source, id_column)
    return Done("\n".join([f"{counted(stored.locations, 'location')} stored.", *stored.notes]))


@action("put-streets")
def _put_streets(session: Session, form: Form) -> Done:
    stored = places.put_streets(session, actor(), form.text("dataset"), _file(form))
    return Done("\n".join([f"{counted(stored.lines, 'street line')} stored.", *stored.notes]))


@action("put-boundaries")
def _put_boundaries(session: Session, form: Form) -> Done:
    stored = maps.put_boundaries(session, actor(), form.text("dataset"), _file(form))
    return Done(
        "\n".join([f"The locations are in {counted(len(stored.areas), 'area')}.", *stored.notes])
    )


@action("put-populations")
def _put_populations(session: Session, form: Form) -> Done:
    stored = censuses.put(session, actor(), form.text("dataset"), _file(form))
    what = f"{counted(stored.locations, 'location')} on {counted(len(stored.dates), 'date')}"
    return Done("\n".join([f"Populations stored for {what}.", *stored.notes]))


@action("push-counts")
def _push_counts(session: Session, form: Form) -> Done:
    """The browser keeps the file, and sends it again with each change and with the go-ahead."""
    is_storing = form.has("store")
    dataset = datasets.find(session, actor(), form.text("dataset"), "manage", lock=is_storing)
    audit.skip(session)
    source = _file(form)
    layout = layouts.recall(session, dataset, source)
    kept = layout.options if layout else {}
    chosen, whole = ImportSettings(**dataset.import_settings | kept), False
    if form.text("checked") == preview.fingerprint(source):
        chosen, whole = preview.chosen_settings(form, dataset), form.has("replace_span")
    seen = pushing.preview(session, actor(), dataset.name, source, chosen, replace_span=whole)
    questions, reused = preview.questions_of(seen), None
    own = ImportSettings(**dataset.import_settings).model_dump(exclude_defaults=True)
    if same := {name: v for name, v in (own | kept).items() if v and v == getattr(chosen, name)}:
        origin = f"for {layout.file}, which had the same columns" if layout else "for this dataset"
        reused = f"Reusing the options that were chosen {origin}. {preview.in_words(same)}."
        if risky := {name: same[name] for name in layouts.OF_ONE_FILE if name in same}:
            questions.append(f"Is this true of this file too? {preview.in_words(risky)}.")
    if is_storing and seen.result and form.text("agreed") == outlook.seal(questions):
        pushed = pushing.push(
            *(session, actor(), dataset.name, source),
            import_settings=chosen,
            replace_span=whole,
            remember=True,
        )
        return Done(outlook.stored(pushed))
    panel = preview.panel(
        *(dataset, source, seen, chosen),
        replace_span=whole,
        questions=questions,
        reused=reused,
    )
    return Done(outlook.UNAGREED if is_storing and questions else "", show={_PREVIEW: panel})


@action("forget-options")
def _forget_options(session: Session, form: Form) -> Done:
    layouts.forget(session, actor(), form.text("dataset"))
    return Done("The options are forgotten.")


def _file(form: Form) -> Source:
    if (source := form.file("file")) is None:
        raise InputError("Choose a file first.")
    return source
