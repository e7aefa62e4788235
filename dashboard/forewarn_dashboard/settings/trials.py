"""Tests of a monitor: how often it alerts on real history, and how soon it finds outbreaks."""

from collections.abc import Callable
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.evaluations import service as evaluations
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.schemas import JobOut
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard import estimates, forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.charts import OBSERVED, plain_layout
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.settings import known_events
from forewarn_dashboard.settings.monitor_form import budget_words
from forewarn_dashboard.words import ago

_PURPOSE = (
    "A test replays the real counts to see how often this monitor alerts, and whether it names "
    "the events that you know of. Then it adds made-up outbreaks to see how many it finds, and how "
    "soon. It changes nothing and notifies nobody."
)
_KINDS = {"street": "Along a street"}


def panel(session: Session, dataset: str, monitor: str) -> Any:
    """The form is outside the live part, which would lose what is being typed."""
    starting = None
    if actor().may("manage"):
        saved = monitors.find(session, actor(), dataset, monitor)
        starting = forms.form(
            "test-monitor",
            known_events.fields(evaluations.listed(session, actor(), dataset, monitor)),
            estimates.line(lambda: evaluations.estimate(session, saved)),
            forms.button("Test this monitor"),
            dataset=dataset,
            monitor=monitor,
        )
    latest = _latest(session, dataset=dataset, monitor=monitor)
    return parts.card("How well does it work?", html.Small(_PURPOSE), starting, latest)


@live(seconds=3)
def _latest(session: Session, dataset: str, monitor: str) -> Any:
    tests = evaluations.listed(session, actor(), dataset, monitor)
    body: list[Any] = []
    if tests and tests[0].finished_at is None:
        body.append(parts.progress("Testing…", tests[0].share_done))
        if actor().may("manage"):
            body.append(forms.one_click("cancel-test", "Cancel", id=tests[0].id))
    elif tests and tests[0].error:
        body.append(parts.callout(f"The last test failed. {tests[0].error}", "bad"))
    if done := next((test for test in tests if test.status == "done"), None):
        saved = monitors.find(session, actor(), dataset, monitor)
        now_set = saved.settings.model_dump(mode="json")
        # The test tried several budgets, so to take one of them does not outdate it.
        if done.settings["monitor"] | {"alert_every_days": now_set["alert_every_days"]} != now_set:
            body.append(parts.callout("The settings have changed since this test.", "warning"))
        body += _findings(jobs.get(session, actor(), done.id), saved)
    return body


def _findings(test: JobOut, monitor: SavedMonitor) -> list[Any]:
    result = test.result or {}
    found, unit = result["detection"], result["unit"]
    totals = {
        "Alerts in 30 days": f"{result['alerts_per_30_days']:.1f}",
        "Of the time under alert": f"{result['share_under_alert']:.1%}",
        "Of outbreaks found": _percent(found["detection_rate"]),
        f"{unit.title()}s to find one": _time(found),
    }
    rows = (
        (
            _KINDS.get(kind["kind"], kind["kind"].title()),
            _percent(kind["detection_rate"]),
            _time(kind),
            _percent(kind["overlap"]),
        )
        for kind in result["by_kind"]
    )
    headings = ("Kind of outbreak", "Found", f"{unit.title()}s to find", "Right place")
    return [
        html.P([html.Strong(f"{budget_words(result['alert_every_days'])}: "), test.summary]),
        parts.figures(totals),
        html.H3("How often can you look into an alert?"),
        _budgets(result, monitor),
        *known_events.results(result.get("events", ()), monitor.dataset.calendar),
        parts.side_by_side(
            parts.graph(_trade_off(result), "Outbreaks found against alerts in 30 days"),
            parts.table(headings, rows, numbers=(1, 2, 3)),
        ),
        *(html.Small(note) for note in result["notes"]),
        html.Small(f"Tested {ago(test.created_at, now())} by {test.created_by}."),
    ]


def _budgets(result: Json, monitor: SavedMonitor) -> Any:
    """What each budget would have cost and found, with a button to take it."""
    names: dict[str, Any] = {"dataset": monitor.dataset.name, "monitor": monitor.name}
    known = sum(event["outcome"] != "outside" for event in result.get("events", ()))

    def choosing(days: float) -> Any:
        if days == monitor.settings.alert_every_days:
            return parts.tag("In use", "good")
        if actor().may("manage"):
            return forms.one_click("choose-budget", "Choose", "small", days=days, **names)
        return None

    columns: dict[str, Callable[[Json], Any]] = {
        "Budget": lambda row: budget_words(row["alert_every_days"]),
        "Alerts in 30 days": lambda row: f"{row['alerts_per_30_days']:.1f}",
        "Outbreaks found": lambda row: _percent(row["detection_rate"]),
        f"{result['unit'].title()}s to find": _time,
    }
    if known and "events_named" in result["curve"][0]:  # an older test did not count them
        columns["Real events named"] = lambda row: f"{row['events_named']:,} of {known:,}"
    columns[""] = lambda row: parts.row(choosing(row["alert_every_days"]))
    rows = ([cell(row) for cell in columns.values()] for row in result["curve"])
    return parts.table(list(columns), rows, numbers=range(1, len(columns) - 1))


def _percent(share: float | None) -> str:
    return "none" if share is None else f"{share:.0%}"


def _time(found: Json) -> str:
    return "none" if found["time_to_detect"] is None else f"{found['time_to_detect']:.1f}"


def _trade_off(result: Json) -> Json:
    budgets = {
        "name": "With other budgets",
        "x": [point["alerts_per_30_days"] for point in result["curve"]],
        "y": [point["detection_rate"] for point in result["curve"]],
        "text": [f"Set to once in {point['alert_every_days']:g} days" for point in result["curve"]],
        "mode": "lines+markers",
        "line": {"color": OBSERVED},
    }
    own = {
        "name": "As tested",
        "x": [result["alerts_per_30_days"]],
        "y": [result["detection"]["detection_rate"]],
        "mode": "markers",
        "marker": {"color": "#e0782c", "size": 12},
    }
    layout = plain_layout(
        xaxis={"title": {"text": "Alerts in 30 days"}, "rangemode": "tozero"},
        yaxis={"title": {"text": "Outbreaks found"}, "tickformat": ".0%", "range": [0, 1.05]},
    )
    return {"data": [budgets, own], "layout": layout}


@action("test-monitor")
def _test(session: Session, form: Form) -> Done:
    names = form.text("dataset"), form.text("monitor")
    dataset = monitors.find(session, actor(), *names, "manage").dataset
    if any(test.finished_at is None for test in evaluations.listed(session, actor(), *names)[:1]):
        raise ConflictError("A test is under way. Wait for it, or cancel it.")
    events = known_events.wanted(session, dataset, form)
    evaluations.request(session, actor(), *names, {"events": events})
    return Done()


@action("choose-budget")
def _choose_budget(session: Session, form: Form) -> Done:
    """It changes only the budget, so it cannot put back anything that a colleague has changed."""
    dataset, name = form.text("dataset"), form.text("monitor")
    monitors.amend(session, actor(), dataset, name, {"alert_every_days": form.number("days")})
    # Loaded afresh, so that the form below holds the new budget.
    return Done("Saved.", go=parts.address("/settings/monitor", dataset=dataset, monitor=name))


@action("cancel-test")
def _cancel(session: Session, form: Form) -> Done:
    jobs.cancel(session, actor(), form.uuid("id"))
    return Done()
