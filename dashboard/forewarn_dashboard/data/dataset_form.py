"""A dataset's own settings."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.schemas import DatasetIn
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.data.first_steps import KINDS
from forewarn_dashboard.data.holidays import guess_in_words

_HOURS = {
    "grace_minutes": (
        "Hours to wait for late locations",
        "Before a period is checked without them.",
    ),
    "stale_after_minutes": ("Silent hours before it is late", "0 never calls it late."),
}


def view(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    facts = datasets.describe(session, dataset)
    number: dict[str, Any] = {"type": "number", "min": 0, "required": True}
    waits = [
        forms.entry(label, name, round(getattr(facts, name) / 60, 3), hint, step="any", **number)
        for name, (label, hint) in _HOURS.items()
    ]
    kinds = {kind: words for kind, words in KINDS.items() if kind}
    masking = "For viewers, downloads and notifications, in counts of cases. 0 hides none."
    holidays = f"A code such as NZ or GB-ENG. If blank, {guess_in_words(dataset.timezone)}."
    editing = forms.form(
        "change-dataset",
        forms.long_entry("Description and credit", "description", facts.description, rows=2),
        forms.grid(
            forms.entry("Whose public holidays apply?", "country", facts.country, holidays),
            forms.choice("What does a missing row mean?", "kind", kinds, facts.kind),
            forms.entry("Hide counts under", "mask_below", facts.mask_below, masking, **number),
            *waits,
        ),
        forms.long_entry(
            "Other days that you know are unusual",
            "special_dates",
            ", ".join(map(str, facts.special_dates)),
            "Such as a festival or a strike, written 2025-03-01, 2025-03-02.",
            rows=2,
        ),
        forms.button("Save", "primary"),
        dataset=dataset.name,
        version=facts.version,
    )
    question = f"Delete {dataset.name} with all its counts, monitors and alerts? There is no undo."
    deleting = parts.card(
        "Delete this dataset",
        html.Small("Its counts, monitors, alerts and studies go with it."),
        forms.one_click("delete-dataset", "Delete", "danger", question, dataset=dataset.name),
    )
    return [parts.card(None, editing), deleting if actor().may("administer") else None]


@action("change-dataset")
def _change(session: Session, form: Form) -> Done:
    dataset = datasets.find(session, actor(), form.text("dataset"), "manage")
    fields: dict[str, Any] = {name: form.text(name) for name in ("description", "country", "kind")}
    fields |= {name: round(60 * (form.number(name) or 0)) for name in _HOURS}
    fields |= {
        "special_dates": form.items("special_dates"),
        "mask_below": form.number("mask_below"),
    }
    wanted = DatasetIn.model_validate(fields | {"cadence": dataset.cadence})
    saved = monitors.put_dataset(session, actor(), dataset.name, wanted, form.version)
    return Done("Saved.", version=datasets.describe(session, saved).version)


@action("delete-dataset", "administer")
def _delete(session: Session, form: Form) -> Done:
    datasets.delete(session, actor(), form.text("dataset"))
    return Done("The dataset is deleted.", go="/data")
