"""A monitor's rules, its areas, and whether it watches each stream by itself."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.monitor.watching import Rule
from forewarn_backend.core.versions import version_of
from forewarn_backend.datasets.places import has_places, load_places
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.defaults import monitor_of
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.elements import Native

_WITHIN = {"location": "One location", "area": "One area", "map": "The whole map"}
_HEADINGS = ("Stream", "Stratum", "Cases", "In days", "Within")
_SPARE_ROWS = 2
_MOST_TICKED = 60
_ADVICE = (
    "A rule alerts at so many cases in so many days, whatever was expected, and stands outside the "
    "budget. To remove one, clear its stream."
)


def cards(session: Session, saved: SavedMonitor) -> list[Any]:
    dataset, settings = saved.dataset, monitor_of(saved.fields, saved.dataset)
    areas = (
        load_places(session, dataset).locations.area_names if has_places(session, dataset) else []
    )
    if not actor().may("manage"):
        rows = [(r.stream, r.stratum, r.cases, r.days, _WITHIN[r.within]) for r in settings.rules]
        return [parts.card("Rules", parts.table(_HEADINGS, rows))] if rows else []
    within = {key: text for key, text in _WITHIN.items() if areas or key != "area"}
    fields = [_row(rule, within) for rule in (*settings.rules, *[None] * _SPARE_ROWS)]
    streams = html.Datalist([html.Option(value=name) for name in dataset.streams], id="streams")
    unseen = {rule.stream.casefold() for rule in settings.rules}
    unseen -= {name.casefold() for name in dataset.streams}
    warning = f"There are no counts of {', '.join(sorted(unseen))} yet. Check the spelling."
    which = {"dataset": dataset.name, "monitor": saved.name, "version": version_of(saved.fields)}
    editing = forms.form(
        "save-rules",
        html.P(_ADVICE),
        parts.table(_HEADINGS, fields),
        streams,
        parts.callout(warning, "warning") if unseen else None,
        html.Div(forms.button("Apply the rules")),
        **which,
    )
    choices = [_areas(areas, settings.areas or ())] if areas else []
    if settings.can_watch_each and len(dataset.forecast_series) > 1:
        text = "Add the streams' evidence together, and leave out their strata"
        choices.append(forms.tick(text, "combine", not saved.settings.watches_each))
        which["may_combine"] = "yes"
    choosing = forms.form(
        "save-scope", *choices, html.Div(forms.button("Apply the scope")), **which
    )
    return [parts.card("Rules", editing), parts.card("Scope", choosing) if choices else None]


def _areas(known: list[str], chosen: tuple[str, ...]) -> Any:
    label = "Watch only these areas (all if none is chosen)"
    if len(known) <= _MOST_TICKED:
        return forms.ticks(label, "areas", {name: name for name in known}, chosen)
    return forms.lines(label, "area_lines", chosen)


def _row(rule: Rule | None, within: dict[str, str]) -> tuple[Any, ...]:
    def cell(name: str, label: str, value: Any, **more: Any) -> Native:
        return Native("input", name=name, defaultValue=value, **{"aria-label": label}, **more)

    shown, label = rule or Rule(stream="none"), {"aria-label": "Within"}
    return (
        cell("stream", "Stream", rule and rule.stream, list="streams", autoComplete="off"),
        cell("stratum", "Stratum", shown.stratum, placeholder="All"),
        cell("cases", "Cases", shown.cases, type="number", min=1, required=True),
        cell("days", "In days", shown.days, type="number", min=1, max=366, required=True),
        forms.menu("within", within, shown.within, **label),
    )


def _amend(session: Session, form: Form, changes: Json) -> Done:
    names = form.text("dataset"), form.text("monitor")
    saved = monitors.amend(session, actor(), *names, changes, form.version)
    return Done("Saved.", version=version_of(saved.fields))


@action("save-rules")
def _save_rules(session: Session, form: Form) -> Done:
    columns = map(form.every, ("stream", "stratum", "cases", "days", "within"))
    rules = [
        {"stream": stream.strip(), "cases": _whole(cases), "days": _whole(days), "within": within}
        | ({"stratum": stratum.strip()} if stratum.strip() else {})
        for stream, stratum, cases, days, within in zip(*columns, strict=False)
        if stream.strip()
    ]
    return _amend(session, form, {"rules": rules or None})


def _whole(text: str) -> int | str:
    """Any other text is left for the monitor to refuse by name."""
    return int(text) if text.isdecimal() else text


@action("save-scope")
def _save_scope(session: Session, form: Form) -> Done:
    changes: Json = {"areas": form.every("areas") or form.lines("area_lines") or None}
    if form.has("may_combine"):
        changes["combine_streams"] = form.has("combine")
    return _amend(session, form, changes)
