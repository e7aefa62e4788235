"""How a file of counts was understood, and the choices that change that."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

from dash import html

from forewarn.data.results import Json
from forewarn.files.options import ImportSettings, named_values
from forewarn.files.source import Source
from forewarn.phrases import counted
from forewarn_backend.counts.schemas import Preview
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Form
from forewarn_dashboard.data import outlook
from forewarn_dashboard.elements import Native

_ROLES = {"location": "Location", "time": "Date or time", "count": "Count", "stream": "Stream"}
_NAMED_ROLES = {"stratum": "Age or other group", "denominator": "Denominator", "case_id": "Case id"}
_RARE_ROLES = _NAMED_ROLES | {"hour": "Hour", "year": "Year", "week": "Week"}
_AUTOMATIC = {"": "Work it out"}
_MENUS = {
    "date_order": ("Order of dates", {"dmy": "Day first (31/12)", "mdy": "Month first (12/31)"}),
    "weeks": ("Weeks", {"iso": "ISO, from Monday", "mmwr": "MMWR, from Sunday"}),
    "duplicates": ("Repeated rows", {"sum": "Add them up", "last": "Keep the last"}),
    "decimal": ("Decimal mark", {"point": "A point (1,204.0)", "comma": "A comma (1.204,0)"}),
    "blank": ("An empty cell means", {"zero": "Zero", "missing": "Unknown"}),
    "time_is": ("Each time is its period's", {"start": "Start", "end": "End"}),
}
_TICKS = {
    "cumulative": "Counts are running totals",
    "no_cumulative": "Counts only rise, but are not totals",
    "line_list": "Each row is one visit",
    "skip_unknown": "Leave out unknown locations",
}
_TYPED = {
    "day_starts_at": "Hour when a day starts",
    "encoding": "Encoding",
    "where": "Keep only rows",
    "missing": "Codes for an unknown count",
    "ignore_columns": "Columns to leave out",
    "year": "Year of the weeks",
    "sheet": "Sheets to read",
}
_LABELS = {name: label for name, (label, _) in _MENUS.items()} | _TICKS | _TYPED
_VALUE = r'"[^"]*"|[\w,=+-]*[\w+]'
_OPTION = re.compile(rf"--([a-z-]+)(?: ((?:\w+=)?(?:{_VALUE})))?")
_WITHIN = "Larger area column"
_SHAPES = {
    "long": "a row for each count",
    "wide": "a column for each location",
    "line list": "a row for each visit",
}


def panel(
    dataset: Dataset,
    source: Source,
    seen: Preview,
    chosen: ImportSettings,
    *,
    replace_span: bool,
    questions: Sequence[str],
    reused: str | None = None,
) -> list[Any]:
    """`reused` says where the settings came from."""
    filename, fields = source.name, _fields(seen, chosen)
    # What a problem asks for is put in plain sight.
    asked = "\n".join(seen.problems)
    named = [role for role in _NAMED_ROLES if chosen.columns.get(role) or f" {role}=" in asked]
    first = [*_ROLES, *named, *seen.settle_with] if seen.header else seen.settle_with
    shown = [fields.pop(name) for name in dict.fromkeys(first) if name in fields]
    choices = [
        forms.grid(*shown),
        forms.folded("More ways to read it", forms.grid(*fields.values())),
        Native("input", type="hidden", name="checked", value=fingerprint(source)),
    ]
    whole = "Remove stored counts that this file omits, within its dates and streams"
    choices.insert(1, forms.tick(whole, "replace_span", replace_span))
    # With a new key the browser draws the fields afresh, and keeps nothing of the last file's.
    attributes = {"className": "stack", "key": fingerprint(source), "data-send": "true"}
    choosing = Native("div", choices, **attributes)
    reusing = parts.callout(reused) if reused else None
    if (result := seen.result) is None or result.outlook is None:
        problems = "\n".join(map(in_form_words, _advised_once(seen.problems)))
        title = html.Strong(f"{filename} cannot be stored yet\n")
        return [parts.callout([title, problems], "bad"), reusing, choosing]
    verdict = f" has {counted(result.rows, 'row')}, with {_SHAPES[result.shape]}. "
    verdict += "Check it before you store it:" if questions else "Does this look right?"
    warnings = html.Ul([html.Li(in_form_words(text)) for text in questions]) if questions else None
    notes = [in_form_words(note) for note in result.notes if note not in questions]
    return [
        parts.callout([html.Strong(filename), verdict, warnings], "bad" if questions else "good"),
        reusing,
        *(parts.callout(note, "warning") for note in notes),
        *outlook.effects(dataset, result, result.outlook),
        choosing,
        outlook.agreement(questions),
        parts.row(forms.button("Store these counts", "primary", store="yes")),
    ]


def _advised_once(problems: Sequence[str]) -> Iterator[str]:
    """The same remedy under each line would push the fields that it names off the screen."""
    given: set[str] = set()
    for problem in problems:
        cause, *advice = re.split(r"(?<=\.) (?=[A-Z])", problem)
        yield " ".join([cause, *(line for line in advice if line not in given)])
        given.update(advice)


def fingerprint(source: Source) -> str:
    """Tells a form whose fields are about this file from one that was filled in for another."""
    return hashlib.sha256(source.data).hexdigest()


def questions_of(seen: Preview) -> list[str]:
    """What an officer must say yes to."""
    found = seen.result and seen.result.outlook
    return [*found.surprises, *found.doubts] if found else []


def in_words(options: Json) -> str:
    """Import settings, as the form names them."""

    def one(name: str, value: Any) -> str:
        label = _LABELS.get(name, name.capitalize())
        if isinstance(value, dict):
            value = [f"{key} = {own}" for key, own in value.items()]
        if isinstance(value, list):
            value = ", ".join(value)
        value = _MENUS[name][1].get(value) if name in _MENUS else value
        return label if value is True else f"{label}: {value or 'no'}"

    return "; ".join(one(name, value) for name, value in options.items())


def chosen_settings(form: Form, dataset: Dataset) -> ImportSettings:
    """From the fields of a preview."""
    columns = dict(dataset.import_settings.get("columns", {}))
    offered = (role for role in _ROLES | _RARE_ROLES if form.has(f"column-{role}"))
    columns |= {role: form.exact(f"column-{role}") for role in offered}
    if columns.get("location") and (larger := form.exact("column-within")):
        columns["location"] = f"{larger},{columns['location']}"

    def several(name: str) -> list[str]:
        return [part.strip() for part in form.text(name).split(";") if part.strip()]

    return ImportSettings.model_validate(
        {name: form.text(name) or None for name in (*_MENUS, "encoding", "sheet")}
        | {name: form.has(name) for name in _TICKS}
        | {
            "columns": {role: column for role, column in columns.items() if column},
            "where": named_values(several("where"), "COLUMN=VALUE"),
            "missing": several("missing"),
            "ignore_columns": several("ignore_columns"),
            "year": form.number("year"),
            "day_starts_at": form.number("day_starts_at") or 0,
        }
    )


def _fields(seen: Preview, chosen: ImportSettings) -> dict[str, Any]:
    guessed = seen.result.columns if seen.result else {}
    fields: dict[str, Any] = {}
    larger, place = "", chosen.columns.get("location", "")
    if place not in seen.header:  # a key of several columns
        larger, _, place = place.rpartition(",")
    if seen.header:
        names = {"": "None"} | {name: name for name in (*seen.header[:200], larger) if name}
        hint = "Where two places have one name. Choose the location column too."
        fields["columns"] = forms.choice(_WITHIN, "column-within", names, larger, hint)
    for role, label in (_ROLES | _RARE_ROLES).items() if seen.header else ():
        own = place if role == "location" else chosen.columns.get(role)
        blank = f"{guessed[role]} (guessed)" if role in guessed and not own else "Work it out"
        blank = "None" if role in _NAMED_ROLES else blank
        columns = {"": blank} | {name: name for name in (*seen.header[:200], own) if name}
        fields[role] = forms.choice(f"{label} column", f"column-{role}", columns, own)
    for name, (label, options) in _MENUS.items():
        fields[name] = forms.choice(label, name, _AUTOMATIC | options, getattr(chosen, name))
    filters = "; ".join(f"{column}={value}" for column, value in chosen.where.items())
    typed: dict[str, dict[str, Any]] = {
        "day_starts_at": {"value": chosen.day_starts_at, "type": "number", "min": 0, "max": 23},
        "encoding": {"value": chosen.encoding, "placeholder": "Work it out"},
        "where": {"value": filters, "placeholder": "Age group=All; Sex=Both"},
        "missing": {"value": "; ".join(chosen.missing), "placeholder": "-1; 9999"},
        "ignore_columns": {"value": "; ".join(chosen.ignore_columns), "placeholder": "*-status"},
        "year": {"value": chosen.year, "type": "number", "min": 1800, "max": 2999},
        "sheet": {"value": chosen.sheet, "placeholder": "A name, or * for all"},
    }
    fields |= {name: forms.entry(_TYPED[name], name, **more) for name, more in typed.items()}
    return fields | {n: forms.tick(text, n, getattr(chosen, n)) for n, text in _TICKS.items()}


def in_form_words(message: str) -> str:
    """The reader names the command's options. Here they are fields of the form."""

    def field(option: re.Match[str]) -> str:
        name, value = option[1].replace("-", "_"), option[2] or ""
        name = "ignore_columns" if name == "ignore_column" else name
        if name == "column":
            role, _, columns = value.partition("=")
            if role == "location" and "," in columns:
                return f"“{_WITHIN}” and “Location column” below: {columns.replace(',', ', ')}"
            label = (_ROLES | _RARE_ROLES).get(role)
            return _set(f"{label} column", columns) if label else "the columns below"
        if name in ("timezone", "cadence"):
            return f"the dataset's {name} {value}".rstrip()
        if name not in _LABELS:
            return option[0]
        choices = _MENUS[name][1] if name in _MENUS else {}
        if (
            name in _TICKS
            or name in ("year", "encoding")
            or value == "leaves"
            or (choices and value not in choices)
        ):
            return f"“{_LABELS[name]}” below {value}".rstrip()  # the word after it is no value
        return _set(_LABELS[name], choices.get(value, value))

    return _OPTION.sub(field, re.sub(r" (iso or mmwr|dmy or mdy)", "", message))


def _set(label: str, value: str) -> str:
    is_placeholder = re.fullmatch(r"|NAME|VALUE|HOUR|COLUMN=VALUE", value)
    return f"“{label}” below" + ("" if is_placeholder else f": {value}")
