"""The roles and limits that people, groups and keys share."""

from typing import Any

from forewarn.data.results import Json
from forewarn_backend.access.tables import ApiKey, Group, User
from forewarn_dashboard import forms
from forewarn_dashboard.actions import Form

ROLES = {
    "viewer": ("Viewer", "Sees maps and alerts"),
    "officer": ("Officer", "Also loads data, sets monitors and handles alerts"),
    "admin": ("Administrator", "Also manages people, keys and notifications"),
}


def limit_fields(names: dict[str, str], holder: User | Group | None = None) -> list[Any]:
    own = (holder and holder.datasets) or ()
    names = names | {name: name for name in own}
    hint = "As the locations name them. No count from outside them is shown, nor any map."
    return [
        forms.ticks("Datasets (all if none is ticked)", "datasets", names, own) if names else None,
        forms.lines("Only these areas", "areas", holder.areas if holder else (), hint),
    ]


def limits(form: Form) -> Json:
    return {"datasets": form.every("datasets") or None, "areas": form.lines("areas") or None}


def in_words(holder: User | Group | ApiKey) -> str:
    return "; ".join(", ".join(own) for own in (holder.datasets, holder.areas) if own) or "All"
