"""What each stream is called, its group, and whether it is watched."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.repairs import streams
from forewarn_backend.repairs.routes import StreamIn
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.elements import Native


def labelling(dataset: Dataset) -> Any:
    def row(stream: str) -> tuple[Any, ...]:
        own = dataset.stream_settings.get(stream, {})
        label, group = (
            Native("input", name=name, defaultValue=own.get(name), maxLength=100, **described)
            for name in ("label", "group")
            for described in [{"aria-label": f"The {name} of {stream}"}]
        )
        name = [stream, Native("input", type="hidden", name="stream", value=stream)]
        return name, label, group, forms.tick("Off", "off", bool(own.get("off")), stream)

    return forms.form(
        "label-streams",
        parts.table(("Stream", "Label", "Group", "Switched off"), map(row, dataset.streams)),
        html.Small(
            "Alerts use the label. A stream that is off keeps its counts, and is not watched."
        ),
        html.Div(forms.button("Save the streams")),
        dataset=dataset.name,
    )


@action("label-streams")
def _label(session: Session, form: Form) -> Done:
    off, rows = form.every("off"), zip(*map(form.every, ("stream", "label", "group")), strict=False)
    # Those that go on come first, or for a moment a monitor might have nothing to watch.
    for stream, label, group in sorted(rows, key=lambda row: row[0] in off):
        wanted = StreamIn(
            label=label.strip() or None, group=group.strip() or None, off=stream in off
        )
        changes = wanted.model_dump(exclude={"name"})
        streams.configure(session, actor(), form.text("dataset"), stream, changes)
    return Done("Saved.")
