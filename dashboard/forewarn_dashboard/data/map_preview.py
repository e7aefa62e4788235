"""What a file of locations would do to the map."""

from typing import Any

from dash import html

from forewarn.data.geography import Geography, Locations
from forewarn.phrases import counted, listed
from forewarn_backend.datasets.schemas import LocationsStored
from forewarn_dashboard import forms, parts
from forewarn_dashboard.data import outlook
from forewarn_dashboard.drawing import still_map


def questions_of(seen: LocationsStored) -> list[str]:
    """What an officer must say yes to."""
    changes = (("takes {} off the map", seen.taken_off), ("moves {} far", seen.moved))
    return [
        f"It {does.format(counted(len(ids), 'location'))}: {listed(ids)}."
        for does, ids in changes
        if ids
    ]


def panel(filename: str, locations: Locations, seen: LocationsStored) -> list[Any]:
    questions = questions_of(seen)
    verdict = f" has {counted(seen.locations, 'location')}. "
    verdict += "Check it before it replaces the map:" if questions else "Does this look right?"
    warnings = html.Ul([html.Li(text) for text in questions]) if questions else None
    totals = {"New": seen.added, "Taken off": seen.taken_off, "Moved far": seen.moved}
    return [
        parts.callout([html.Strong(filename), verdict, warnings], "bad" if questions else "good"),
        *(parts.callout(note, "warning") for note in seen.notes),
        parts.figures({title: f"{len(ids):,}" for title, ids in totals.items()}),
        still_map("new-locations", Geography(locations)),
        outlook.agreement(questions),
        parts.row(forms.button("Replace the map", "primary", store="yes")),
    ]
