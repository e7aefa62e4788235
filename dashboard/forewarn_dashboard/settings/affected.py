"""The periods and places that each confirmed outbreak affected, for an officer to adjust."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.periods import Calendar
from forewarn.phrases import counted
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.event_types import labels
from forewarn_backend.event_types.labels import Label
from forewarn_backend.event_types.schemas import LabelIn
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.words import when

_LABELS_SHOWN = 20
_MOST_TICKS = 60
_MEANING = (
    "It learns from the periods and places where a confirmed alert's counts were raised. "
    "Adjust them if you know better."
)


def listing(session: Session, dataset: Dataset) -> list[Any]:
    if not (found := labels.of_dataset(session, dataset, _LABELS_SHOWN + 1)):
        return [parts.nothing("No alert has been confirmed and given a type yet.")]
    locations = load_places(session, dataset).locations
    names = dict(zip(locations.ids, locations.names, strict=True))
    cut = f" These are the latest {_LABELS_SHOWN}." if len(found) > _LABELS_SHOWN else ""
    folds = (_fold(label, names) for label in found[:_LABELS_SHOWN])
    return [html.H3("Confirmed outbreaks"), html.Small(_MEANING + cut), *folds]


def _fold(label: Label, names: Mapping[str, str]) -> Any:
    outbreak, calendar, id_ = label.outbreak, label.alert.dataset.calendar, label.alert.public_id
    span = _span(calendar, outbreak.start, outbreak.end)
    title = f"{outbreak.type}: {counted(len(outbreak.locations), 'location')}, {span}"
    partly = {
        place: f"{names[place]}: {_span(calendar, start, end)}"
        for place, start, end in outbreak.spans
    }
    offered = dict.fromkeys((*label.covered, *outbreak.locations))
    ticks, typed = {place: names[place] for place in offered}, ""
    if len(ticks) > _MOST_TICKS:
        ticks, typed = {}, "\n".join(outbreak.locations)
    kind = "datetime-local" if calendar.cadence == "hour" else "date"
    ends = (
        forms.entry(text, name, calendar.label(period)[:16], type=kind, required=True)
        for text, name, period in (("From", "start", outbreak.start), ("To", "end", outbreak.end))
    )
    adjusting = forms.form(
        "adjust-label",
        forms.grid(*ends),
        forms.ticks("Affected", "locations", ticks, outbreak.locations) if ticks else None,
        forms.ticks("Only for part of that time", "partly", partly, partly) if partly else None,
        forms.long_entry(
            "Other locations" if ticks else "Affected", "others", typed, "One id a line.", rows=2
        ),
        parts.row(
            forms.button("Keep these"),
            forms.button("Let the counts decide", undo="yes") if label.is_adjusted else None,
            html.A("Open the alert", href=parts.address("/alert", id=id_)),
        ),
        id=id_,
    )
    # A new key makes the browser draw the fields afresh, where it would keep what was typed.
    fresh = html.Div(adjusting, key=f"{id_} {outbreak} {label.is_adjusted}")
    return forms.folded(title + (" (adjusted)" if label.is_adjusted else ""), fresh)


def _span(calendar: Calendar, start: int, end: int) -> str:
    return " to ".join(dict.fromkeys(when(calendar, period) for period in (start, end)))


@action("adjust-label")
def _adjust(session: Session, form: Form) -> Done:
    id_ = form.uuid("id")
    wanted = None if form.has("undo") else _wanted(form, labels.find(session, actor(), id_))
    labels.adjust(session, actor(), id_, wanted)
    return Done("Saved. It counts from the next time that the monitor learns.")


def _wanted(form: Form, label: Label) -> LabelIn:
    """A location that is still ticked as affected in part keeps what is left of its own time."""
    calendar, others = label.alert.dataset.calendar, form.text("others").splitlines()
    ids = [*form.every("locations"), *filter(None, map(str.strip, others))]
    first, last = (calendar.parse(form.text(name)) for name in ("start", "end"))
    partly = set(form.every("partly")).intersection(ids)
    spans = {
        id_: (calendar.label(max(start, first)), calendar.label(min(end, last)))
        for id_, start, end in label.outbreak.spans
        if id_ in partly
    }
    return LabelIn(locations=ids, start=form.text("start"), end=form.text("end"), spans=spans)
