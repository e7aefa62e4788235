"""What is new, ongoing and ended; which feeds are late; when each monitor last ran."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.core.links import alert_path, map_path
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.notices import service as notices
from forewarn_dashboard import forms, parts
from forewarn_dashboard.alert.labels import facts, is_extreme, tags, which
from forewarn_dashboard.context import actor
from forewarn_dashboard.data import sources
from forewarn_dashboard.live import live
from forewarn_dashboard.monitor_state import State
from forewarn_dashboard.parts import address
from forewarn_dashboard.today.situation import Situation
from forewarn_dashboard.trends import state_of_things
from forewarn_dashboard.words import CADENCES, ago

_ENDED_SHOWN, _ENDED_IN_FULL = 5, 200
_NOTICES_COUNTED = 20
_INVITATION = (
    "Give it a file of counts, with a map if you have one, and it will tell you where something "
    "unusual is starting."
)


def layout(session: Session, query: Mapping[str, str]) -> Any:
    known = jurisdiction.listed(session, actor())
    if not known and actor().areas is not None:
        return parts.empty_state("Nothing to watch yet", "No dataset has a location in your areas.")
    if not known:
        if not actor().may("manage"):
            return parts.empty_state("Nothing to watch yet", "An officer can add a dataset.")
        start = parts.link_button("Add your first dataset", "/new", "primary")
        return parts.empty_state("Welcome to Forewarn", _INVITATION, start)
    dataset, area = query.get("dataset"), query.get("area")
    choices = {"/": "All datasets"} | {address("/", dataset=d.name): d.name for d in known}
    tools = [
        forms.go_to("Dataset", choices, address("/", dataset=dataset)) if len(known) > 1 else None,
        _area_menu(session, [d for d in known if dataset in (None, d.name)], dataset, area),
        parts.link_button("Situation report", address("/report", dataset=dataset)),
        parts.link_button(
            "Alerts as CSV", address("/download/alerts.csv", dataset=dataset, area=area)
        ),
    ]
    body = _today(session, dataset=dataset, area=area, full="full" in query)
    states = state_of_things.card(session, dataset=dataset, area=area)
    return parts.page("Today", body, states, tools=tools)


def _area_menu(
    session: Session, shown: list[Dataset], dataset: str | None, area: str | None
) -> Any:
    names: set[str] = set()
    for each in (each for each in shown if each.has_counts):
        own = Jurisdiction.of(session, each, actor().areas)
        names.update(own.part_of(load_places(session, each).locations).area_names)
    if len(names) < 2:
        return None
    choices = {address("/", dataset=dataset, area=name): name for name in sorted(names)}
    current = address("/", dataset=dataset, area=area)
    return forms.go_to("Area", {address("/", dataset=dataset): "All areas"} | choices, current)


@live(seconds=4)
def _today(session: Session, dataset: str | None, full: bool, area: str | None = None) -> Any:
    situation = Situation.now(session, dataset, _ENDED_IN_FULL if full else _ENDED_SHOWN, area)
    more: Any = html.A("Show earlier alerts", href=address("/", dataset=dataset, area=area, full=1))
    if full:
        more = html.Small(
            f"These are the last {_ENDED_IN_FULL} to end. Alerts as CSV has them all."
        )
    groups = [
        _group("New", situation.new),
        _group("Ongoing", situation.ongoing),
        _group("Ended", situation.ended, "ended"),
        more if situation.more_ended else None,
    ]
    feeds = [
        _feed(session, each, [pair for pair in situation.monitors if pair[0].dataset is each])
        for each in sorted(jurisdiction.listed(session, actor()), key=lambda each: not each.stale)
        if dataset in (None, each.name)
    ]
    columns: list[Any] = [html.Div([situation.headline(), *groups], className="stack")]
    columns.append(parts.card("Feeds and monitors", *feeds))
    return html.Div(columns, className="with-side")


def _group(title: str, found: Sequence[SavedAlert], look: str = "") -> html.Section | None:
    if not found:
        return None
    rows = html.Ul([_alert(alert, title == "New") for alert in found], className=f"alerts {look}")
    return html.Section([html.H2(title), rows], className="group")


def _alert(saved: SavedAlert, is_new: bool) -> html.Li:
    alert = alerts.describe(saved, actor())
    words = [html.A(alert.summary, href=alert_path(alert.id)), html.Small(facts(saved, alert))]
    tools: list[Any] = []
    if alert.monitor and saved.dataset.has_map and actor().may("read", alert.dataset):
        on_map = map_path(alert.dataset, alert.monitor, alert.end, alert.id)
        tools.append(parts.link_button("Map", on_map, "small"))
    # Acknowledging one that has a verdict would close it again. That is decided on its own page.
    if is_new and not alert.verdict and actor().may("manage"):
        tools.append(forms.one_click("acknowledge", "Acknowledge", "small", **which(alert)))
    content = [html.Div([*words, parts.row(*tags(saved, alert))]), parts.row(*tools)]
    return html.Li(
        content, className=f"alert listed {alert.direction} {'extreme' * is_extreme(alert)}"
    )


def _feed(session: Session, dataset: Dataset, watching: list[tuple[SavedMonitor, State]]) -> Any:
    is_whole = actor().may("read", dataset.name)
    own = address("/data" if is_whole else "/download/counts.csv", dataset=dataset.name)
    name = html.A(dataset.name, href=own) if is_whole else dataset.name
    last = f"last counts came {ago(dataset.last_push_at, now())}" if dataset.last_push_at else None
    lines: list[Any] = [
        parts.row(html.H3(name), parts.tag("Late", "warning") if dataset.stale else None),
        html.Small(f"{CADENCES[dataset.cadence]} · {last or 'no counts yet'}"),
    ]
    if not is_whole:
        lines.append(html.Small(html.A("Your areas' counts as CSV", href=own)))
        return html.Div([*lines, *(_monitor(*pair) for pair in watching)], className="feed")
    lines += sources.trouble(session, dataset)
    listed = notices.listed(session, actor(), dataset.name, limit=_NOTICES_COUNTED)
    if ongoing := sum(notices.describe(notice).ongoing for notice in listed):
        href = address("/data", dataset=dataset.name, view="notices")
        at_least = "At least " * (len(listed) == _NOTICES_COUNTED)
        lines.append(html.Small(html.A(at_least + counted(ongoing, "data notice"), href=href)))
    if not watching:
        setup = html.A("Finish setting it up", href=address("/setup", dataset=dataset.name))
        lines.append(html.Small(["No monitor yet. ", setup if actor().may("manage") else None]))
    return html.Div([*lines, *(_monitor(*pair) for pair in watching)], className="feed")


def _monitor(monitor: SavedMonitor, state: State) -> html.Div:
    name: Any = html.A(monitor.name, href=map_path(monitor.dataset.name, monitor.name))
    name = name if actor().may("read", monitor.dataset.name) else monitor.name
    detail: Any = html.Small(state.detail)
    if state.share_done is not None:
        detail = html.Small(parts.progress(state.detail, state.share_done))
    why = [] if state.is_watching else [html.Small(note) for note in state.notes[:1]]
    head = parts.row(name, parts.tag(state.label, state.tone))
    return html.Div([head, detail, *why], className="watcher")
