"""The form that starts a study, once or on a schedule."""

from typing import Any

from pydantic import ValidationError
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.estimate.limits import Estimate
from forewarn.studies.scope import FEWEST_PERIODS, most_periods
from forewarn.studies.settings import Model, StudySettings
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.studies import schedules
from forewarn_backend.studies import service as studies
from forewarn_backend.studies.schemas import ScheduleIn
from forewarn_dashboard import estimates, forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.studies.wording import TREND_MODELS

_QUESTIONS = {
    "trends": ("Find unusual trends", "Which areas have departed from the trend that all share?"),
    "threshold": ("Forecast a threshold", "How likely is each area to be over it next?"),
}
_MODELS: dict[str, Model] = {"trends": "mixture", "threshold": "exceedance"}
# Trends are read over a season. A forecast learns from several.
_PERIODS = {
    "trends": {"hour": 48, "day": 28, "week": 26},
    "threshold": {"hour": 28 * 24, "day": 3 * 365, "week": 6 * 52},
}
_UNITS = {"": "A count", 1000: "A rate per 1,000 people", 100_000: "A rate per 100,000 people"}
_FALSE_SHARES = {0.01: "1 in 100", 0.05: "1 in 20", 0.1: "1 in 10", 0.2: "1 in 5"}
_ALERT_LIMITS = {"": "Never"} | {p: f"Over {p:.0%} likely" for p in (0.3, 0.5, 0.7, 0.8, 0.9)}


def layout(session: Session, question: str, name: str | None) -> Any:
    actor().require("manage")
    question = question if question in _QUESTIONS else "trends"
    usable = [dataset for dataset in datasets.listed(session, actor()) if dataset.has_counts]
    if not usable:
        add = parts.link_button("Add data", "/data", "primary")
        return parts.empty_state("There is nothing to study yet", "A study needs counts.", add)
    dataset = datasets.find(session, actor(), name) if name else usable[0]

    def address(other: Dataset) -> str:
        return parts.address("/studies", new=question, dataset=other.name)

    chooser = forms.go_to("Dataset", {address(d): d.name for d in usable}, address(dataset))
    own = _trend_fields() if question == "trends" else _threshold_fields(session, dataset)
    usual = _usual(session, dataset, question)
    form = forms.form(
        "start-study",
        forms.grid(forms.labelled("Dataset", chooser), *_span_fields(session, dataset, question)),
        *own,
        forms.folded("Repeat it as counts arrive", _schedule_fields(dataset, question)),
        estimates.line(lambda: studies.estimate(session, dataset, usual), "estimate-study"),
        parts.row(
            forms.button("Start the study", "primary"), parts.link_button("Back", "/studies")
        ),
        dataset_name=dataset.name,
    )
    title, lead = _QUESTIONS[question]
    return parts.page(title, parts.card(None, form), lead=lead)


def _most_periods(session: Session, dataset: Dataset, question: str) -> int:
    areas = len(load_places(session, dataset).locations)
    return most_periods(StudySettings(model=_MODELS[question]), areas)


def _usual(session: Session, dataset: Dataset, question: str) -> Json:
    """The settings with which the form opens."""
    first, last = datasets.span(dataset)
    most = min(_most_periods(session, dataset, question), last - first + 1)
    periods = min(_PERIODS[question][dataset.calendar.cadence], most)
    return {"model": _MODELS[question], "stream": dataset.streams[0], "periods": periods}


def _span_fields(session: Session, dataset: Dataset, question: str) -> list[Any]:
    first, last = datasets.span(dataset)
    most = _most_periods(session, dataset, question)
    periods = _usual(session, dataset, question)["periods"]
    limits = {"min": FEWEST_PERIODS, "max": most, "required": True}
    looks = "to compare" if question == "trends" else "to learn from"
    known = f"There are {dataset.calendar.span(last - first + 1)} of counts."
    label = f"{dataset.cadence.capitalize()}s {looks}"
    return [
        forms.choice("What to study", "stream", {name: name for name in dataset.streams}),
        forms.entry(label, "periods", periods, known, type="number", **limits),
        forms.entry("Ending on", "end", None, "Leave it blank for the latest.", type="date"),
    ]


def _trend_fields() -> list[Any]:
    expected = "A file laid out like the counts. Without one, populations are used."
    return [
        forms.tiles("What makes an area unusual", "model", TREND_MODELS, "mixture"),
        forms.grid(
            forms.choice(
                "Flags that may be false",
                "false_discovery_rate",
                _FALSE_SHARES,
                0.05,
                "Allow more to find weaker departures. CUSUM has a limit of its own.",
            ),
            forms.entry("Expected counts", "baselines", None, expected, type="file"),
        ),
    ]


def _threshold_fields(session: Session, dataset: Dataset) -> list[Any]:
    properties = load_places(session, dataset).locations.properties
    blank = "Leave it blank for the level that 1 value in 20 has passed."
    fields = [forms.entry("Threshold", "threshold", None, blank, type="number", min=0, step="any")]
    if "population" in properties:
        fields.append(forms.choice("The threshold is", "per_people", _UNITS, ""))
    covariates = forms.ticks("Also predict from", "covariates", {name: name for name in properties})
    return [forms.grid(*fields), covariates if properties else None]


def _schedule_fields(dataset: Dataset, question: str) -> Any:
    rule = "Letters, digits and hyphens. Leave it blank to run the study once."
    every = f"{dataset.cadence.capitalize()}s between studies"
    alerts = forms.choice("Alert when an area is", "alert_above", _ALERT_LIMITS, "")
    return forms.grid(
        forms.entry("Name of the schedule", "schedule", None, rule),
        forms.entry(every, "run_every", 1, type="number", min=1, max=1_000_000, required=True),
        alerts if question == "threshold" else None,
    )


@estimates.estimator("estimate-study")
def _estimate(session: Session, form: Form) -> Estimate:
    dataset = datasets.find(session, actor(), form.text("dataset_name"), "manage")
    return studies.estimate(session, dataset, _settings(form))


@action("start-study")
def _start(session: Session, form: Form) -> Done:
    dataset, fields, baselines = form.text("dataset_name"), _settings(form), form.file("baselines")
    name, alert_above = form.text("schedule"), form.number("alert_above")
    if not name and alert_above is None:
        job = studies.request(session, actor(), dataset, fields, baselines)
        return Done(go=parts.address("/studies", study=job.public_id))
    if not name:
        raise InputError("Only a study that repeats can raise an alert. Give its schedule a name.")
    if baselines is not None:
        raise InputError("A study that repeats cannot use a file of expected counts.")
    if any(name == taken.name for taken in schedules.listed(session, actor(), dataset)):
        raise InputError(f'There is already a schedule "{name}". Choose another name.')
    try:
        wanted = ScheduleIn(
            study=fields, run_every=form.whole("run_every"), alert_above=alert_above
        )
    except ValidationError:
        raise InputError("Repeat it every 1 or more periods, and alert under 100%.") from None
    schedules.put_schedule(session, actor(), dataset, name, wanted)
    return Done("The schedule is saved, and its first study is starting.", go="/studies")


def _settings(form: Form) -> Json:
    numbers = ("periods", "false_discovery_rate", "threshold", "per_people")
    fields: Json = {name: form.number(name) for name in numbers} | {
        "model": form.text("model") or "exceedance",
        "stream": form.text("stream") or None,
        "end": form.text("end") or None,
        "covariates": form.every("covariates") or None,
    }
    return {name: value for name, value in fields.items() if value is not None}
