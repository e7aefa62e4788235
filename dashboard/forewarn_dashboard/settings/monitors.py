"""The list of monitors, and each monitor's page."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.core.links import map_path
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.evaluations import service as evaluations
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.monitor_state import state_of
from forewarn_dashboard.parts import address
from forewarn_dashboard.settings import learning, trials, watching
from forewarn_dashboard.settings.frame import settings_page
from forewarn_dashboard.settings.monitor_form import budget_words, monitor_form


def listing(session: Session, query: Mapping[str, str]) -> Any:
    cards = [_of_dataset(session, dataset) for dataset in datasets.listed(session, actor())]
    none = parts.card(None, parts.nothing("Monitors belong to a dataset, and there is none yet."))
    return settings_page("/settings", *(cards or [none]))


def layout(session: Session, query: Mapping[str, str]) -> Any:
    if "monitor" not in query:
        dataset = datasets.find(session, actor(), query.get("dataset", ""), "manage")
        creating = parts.card(None, monitor_form(dataset, None, "Start watching"))
        return parts.page(f"New monitor for {dataset.name}", creating, look="narrow")
    monitor = monitors.find(session, actor(), query.get("dataset", ""), query["monitor"])
    names: dict[str, Any] = {"dataset": monitor.dataset.name, "monitor": monitor.name}
    tools: list[Any] = [parts.link_button("See the map", map_path(**names))]
    editing = None
    if actor().may("manage"):
        question = f"Delete {monitor.name} with its alerts and their comments? There is no undo."
        tools.append(forms.one_click("delete-monitor", "Delete", "danger", question, **names))
        replays = html.Small("After a change, the monitor replays its history.")
        tested = evaluations.budgets(session, monitor)
        form = monitor_form(monitor.dataset, monitor, "Save", tested=tested)
        editing = parts.card("Settings", form, replays)
    return parts.page(
        f"{monitor.dataset.name} · {monitor.name}",
        _state(session, **names),
        trials.panel(session, **names),
        editing,
        *watching.cards(session, monitor),
        learning.panel(session, monitor) if monitor.plan.method.learns_events else None,
        lead=" · ".join(_described(monitor)),
        tools=tools,
    )


def _of_dataset(session: Session, dataset: Dataset) -> Any:
    rows = [_row(session, monitor) for monitor in monitors.listed(session, dataset)]
    headings = ("Monitor", "Looks at", "Alerts", "State", "Last test")
    adding = parts.link_button(
        "New monitor", address("/settings/monitor", dataset=dataset.name), "small"
    )
    return parts.card(
        dataset.name,
        parts.table(headings, rows) if rows else parts.nothing("No monitor yet."),
        tools=[adding] if actor().may("manage") else [],
    )


def _row(session: Session, monitor: SavedMonitor) -> tuple[Any, ...]:
    dataset, state = monitor.dataset.name, state_of(session, monitor)
    tests = evaluations.listed(session, actor(), dataset, monitor.name)
    href = address("/settings/monitor", dataset=dataset, monitor=monitor.name)
    return (
        html.A(monitor.name, href=href),
        *_described(monitor),
        html.Div([parts.tag(state.label, state.tone), html.Div(html.Small(state.earlier))]),
        html.Small(next((test.summary for test in tests if test.summary), "Not tested")),
    )


def _described(monitor: SavedMonitor) -> tuple[str, str]:
    plan = monitor.plan
    return plan.method.title, budget_words(plan.monitor.alert_every_days)


@live(seconds=3)
def _state(session: Session, dataset: str, monitor: str) -> Any:
    state = state_of(session, monitors.find(session, actor(), dataset, monitor))
    return parts.card(
        None,
        parts.row(parts.tag(state.label, state.tone), state.detail),
        None
        if state.share_done is None
        else parts.progress("Replaying its history", state.share_done),
        *(html.Small(note) for note in state.notes),
    )


@action("delete-monitor")
def _delete(session: Session, form: Form) -> Done:
    monitors.delete(session, actor(), form.text("dataset"), form.text("monitor"))
    return Done("The monitor is deleted.", go="/settings")
