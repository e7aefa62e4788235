"""A monitor's settings: three plain questions, and the rest under "Advanced"."""

import json
from collections.abc import Iterable
from typing import Any

from sqlalchemy.orm import Session

from forewarn.data.periods import LONG_UNITS
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.estimate.limits import Estimate
from forewarn.monitor.registry import FORECASTS, METHODS, SCORES
from forewarn_backend.core.database import session_of
from forewarn_backend.core.versions import version_of
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.defaults import monitor_of, suggested_fields
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard import estimates, forms
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.parts import address

BUDGETS: dict[float, str] = {
    7: "About once a week",
    14: "About once a fortnight",
    30: "About once a month",
    90: "About once a quarter",
    365: "About once a year",
    730: "About once in two years",
    1825: "About once in five years",
    3650: "About once in ten years",
    7300: "About once in twenty years",
}
_DIRECTIONS = {"both": "Busier or quieter", "busier": "Only busier", "quieter": "Only quieter"}
_MENUS = {
    "forecast": ("Forecast", {name: f.title for name, f in FORECASTS.items() if name != "auto"}),
    "score": ("Score", {name: score.title for name, score in SCORES.items()}),
    "shape": ("Shape of a group", {"circle": "Circles", "ellipse": "Circles and ellipses"}),
    "change": (
        "Change to look for",
        {"absolute": "Against the forecast", "relative": "Against the whole map", "both": "Both"},
    ),
    "nowcast": (
        "Counts still being reported",
        {"auto": "Allow for late reports", "off": "Take them as they are"},
    ),
    "significance": (
        "Rate clusters by",
        {
            "history": "The monitor's history",
            "monte-carlo": "Monte Carlo",
            "none": "Nothing: no alerts",
        },
    ),
}
_EXTREME = {"true": "Always alert", "false": "Treat like any other"}
_NUMBERS = {
    "max_window": "Longest cluster, in {unit}s",
    "max_neighbours": "Most locations in a cluster",
    "max_radius": "Largest radius, in km",
    "reporting_lag": "Latest {unit}s that are incomplete",
    "run_every": "{Unit}s between runs",
    "grid": "Squares along the grid's side",
}
_REFERENCE = {"reference_from": "Compare with a fixed time, from", "reference_to": "…to"}
_ASKED = {
    "alert_every_days",
    "direction",
    "extreme",
    "method",
    "streams",
    "reference_period",
    *_MENUS,
    *_NUMBERS,
}
# Learning sets these, and the form leaves them alone.
_LEARNED = ("events", "model_version")


def budget_words(days: float) -> str:
    return BUDGETS.get(days, f"About once in {days:g} days")


def monitor_form(
    dataset: Dataset,
    monitor: SavedMonitor | None,
    verb: str,
    *,
    first: bool = False,
    tested: Iterable[float] = (),
) -> Any:
    """With `first` it is the dataset's first monitor, for which the method is advanced too."""
    fields = suggested_fields(dataset) | (monitor.fields if monitor else {})
    budget = fields.get("alert_every_days") or 30
    is_long, step = dataset.cadence in LONG_UNITS, dataset.calendar.days_per_period
    budgets = {
        days: words
        for days, words in BUDGETS.items()
        if (days > 2 * step if is_long else days <= 365)
    }
    # A whole number must be written the same way as the menu's value, or nothing is selected.
    budget, *tried = (int(days) if days % 1 == 0 else days for days in (budget, *tested))
    budgets |= {days: budget_words(days) for days in (budget, *tried)}
    offered = {name: (m.title, m.hint) for name, m in METHODS.items() if _suits(name, dataset)}
    method = fields.get("method") or "circular"
    methods = forms.tiles("Where should it look?", "method", offered, method)
    questions = forms.grid(
        None if monitor or first else forms.entry("Name", "name", required=True),
        forms.choice(
            "How often can you look into an alert?",
            "alert_every_days",
            dict(sorted(budgets.items())),
            budget,
            "More often catches smaller changes sooner.",
        ),
        forms.choice("Which changes matter?", "direction", _DIRECTIONS, fields.get("direction")),
    )
    fixed: Json = {"name": "default", "first": 1} if first else {}
    if monitor:
        fixed = {"monitor": monitor.name, "version": version_of(monitor.fields)}
    return forms.form(
        "put-monitor",
        questions,
        None if first else methods,
        forms.folded("Advanced", methods if first else None, *_advanced(dataset, fields)),
        estimates.line(lambda: _estimate(dataset, monitor), "estimate-monitor"),
        forms.button(verb, "primary"),
        dataset=dataset.name,
        **fixed,
    )


def _estimate(dataset: Dataset, monitor: SavedMonitor | None) -> Estimate:
    name, fields = (monitor.name, monitor.fields) if monitor else ("", {})
    return monitors.estimate(session_of(dataset), dataset, name, fields)


@estimates.estimator("estimate-monitor")
def _estimate_as_typed(session: Session, form: Form) -> Estimate:
    dataset = datasets.find(session, actor(), form.text("dataset"), "manage")
    return monitors.estimate(session, dataset, form.text("monitor"), _fields(form))


def _suits(method: str, dataset: Dataset) -> bool:
    try:
        monitors.check_calendar(monitor_of({"method": method}, dataset), dataset)
    except InputError:
        return False
    return True


def _advanced(dataset: Dataset, fields: Json) -> list[Any]:
    unit, usual = dataset.cadence, {"": "As suggested"}
    menus = [
        forms.choice(label, k, usual | _offered(k, options, dataset, fields), fields.get(k))
        for k, (label, options) in _MENUS.items()
    ]
    hint = "As suggested, they alert whatever the budget if clusters are rated by history."
    extreme = None if fields.get("extreme") is None else json.dumps(fields["extreme"])
    menus.append(forms.choice("Extreme counts", "extreme", usual | _EXTREME, extreme, hint))
    number: dict[str, Any] = {"type": "number", "min": 0, "step": "any", "placeholder": usual[""]}
    numbers = [
        forms.entry(label.format(unit=unit, Unit=unit.title()), name, fields.get(name), **number)
        for name, label in _NUMBERS.items()
    ]
    ends = zip(_REFERENCE.items(), fields.get("reference_period") or ("", ""), strict=True)
    dates = [forms.entry(label, name, end, placeholder="2024-04-01") for (name, label), end in ends]
    streams = {stream: stream for stream in dataset.streams}
    rest = {name: value for name, value in fields.items() if name not in _ASKED | _hidden(fields)}
    return [
        forms.grid(*menus, *numbers, *dates),
        forms.ticks(
            "Streams (all if none is ticked)", "streams", streams, fields.get("streams") or ()
        )
        if len(streams) > 1
        else None,
        forms.long_entry(
            "Any other settings, as JSON",
            "rest",
            json.dumps(rest) if rest else "",
            'As in a monitor file, such as {"path_length": [50, 1000]}.',
            rows=2,
        ),
    ]


def _offered(menu: str, options: dict[str, str], dataset: Dataset, fields: Json) -> dict[str, str]:
    """Without a score that needs denominators, unless there are some or it is in use."""
    if menu != "score" or dataset.has_denominators:
        return options
    usable = (n for n in options if not SCORES[n].needs_denominators or n == fields.get("score"))
    return {name: options[name] for name in usable}


def _hidden(fields: Json) -> set[str]:
    return set(_LEARNED) if fields.get("model_version") else set()


@action("put-monitor")
def _put(session: Session, form: Form) -> Done:
    dataset, fields = form.text("dataset"), _fields(form)
    if name := form.text("monitor"):
        before = monitors.find(session, actor(), dataset, name, "manage").fields
        method = METHODS.get(str(fields.get("method")))
        if "events" not in fields and method and method.learns_events:
            fields |= {key: before[key] for key in _hidden(before) if key in before}
    else:
        name = form.name("name")
        existing = monitors.listed(session, datasets.find(session, actor(), dataset))
        if any(monitor.name == name for monitor in existing):
            raise InputError(f'There is already a monitor "{name}". Choose another name.')
    monitors.put(session, actor(), dataset, name, fields, form.version)
    if form.has("first"):
        return Done()
    return Done("Saved.", go=address("/settings/monitor", dataset=dataset, monitor=name))


def _fields(form: Form) -> Json:
    try:
        rest = json.loads(form.text("rest") or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"The other settings are not JSON: {error}.") from None
    if not isinstance(rest, dict):
        raise InputError("The other settings must be inside { and }.")
    ends = [form.text(name) for name in _REFERENCE]
    asked = (
        {name: form.text(name) for name in ("method", "direction", *_MENUS)}
        | {name: form.number(name) for name in ("alert_every_days", *_NUMBERS)}
        | {"extreme": {"true": True, "false": False}.get(form.text("extreme"))}
        | {"streams": form.every("streams"), "reference_period": ends if any(ends) else None}
    )
    return {name: value for name, value in asked.items() if value not in (None, "", [])} | rest
