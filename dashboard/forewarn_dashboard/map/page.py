"""The page's frame, and the chart of whatever is chosen on the map."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from dash import Dash, Input, Output, State, html
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.monitor import Monitor
from forewarn.monitor.gfss import EventType
from forewarn_backend.core.links import map_path
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.series import series_of, watched
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_dashboard import forms, parts
from forewarn_dashboard.charts import escape, observed_against_expected, plain_layout
from forewarn_dashboard.context import actor
from forewarn_dashboard.elements import Viewer
from forewarn_dashboard.live import drawn
from forewarn_dashboard.map import unmapped
from forewarn_dashboard.map.data import LENGTHS
from forewarn_dashboard.monitor_state import all_monitors

_VIEW = ("at", "alert", "location", "stream", "length", "place")


def layout(session: Session, query: Mapping[str, str]) -> Any:
    choices = all_monitors(session)
    if (monitor := _chosen(session, query, choices)) is None:
        start = parts.link_button("Add data", parts.address("/setup", dataset=query.get("dataset")))
        advice = "A map needs a dataset with counts and a monitor."
        return parts.empty_state("No map yet", advice, start if actor().may("manage") else None)
    if not monitor.dataset.has_map:
        return unmapped.layout(session, monitor, query, _others(monitor, choices))
    view = {"dataset": monitor.dataset.name, "monitor": monitor.name}
    view |= {key: query[key] for key in _VIEW if key in query}
    stage = [
        html.Div(id="map", className="ground"),
        html.Div(id="legend", className="legend"),
        html.Div("Loading the map…", id="map-message", role="status"),
    ]
    main = [
        html.H1(f"Map of {monitor.dataset.name}", className="unseen"),
        _tools(monitor, choices, view),
        html.Div(stage, className="stage"),
        html.Div(id="timeline"),
    ]
    credit = f"Times are those of {monitor.dataset.timezone}. {monitor.dataset.description}"
    side = [
        html.Div(id="map-note", className="callout warning", role="status"),
        html.Div(id="frame-panel"),
        html.Div(id="chart", className="part"),
        html.Div(id="slider-panel"),
        html.Small(credit, id="map-credit"),
    ]
    return html.Div(
        [html.Section(main), html.Aside(side), Viewer("viewer", view)], className="map-page"
    )


def connect(app: Dash) -> None:
    app.callback(
        Output("chart", "children"),
        Input("viewer", "selection"),
        State("viewer", "view"),
        prevent_initial_call=True,
    )(partial(drawn, _charts))


def _chosen(
    session: Session, query: Mapping[str, str], choices: list[SavedMonitor]
) -> SavedMonitor | None:
    if "dataset" in query and "monitor" in query:
        return monitors.find(session, actor(), query["dataset"], query["monitor"])
    return next((m for m in choices if query.get("dataset") in (None, m.dataset.name)), None)


def _others(monitor: SavedMonitor, choices: list[SavedMonitor]) -> Any:
    others = {map_path(m.dataset.name, m.name): f"{m.dataset.name} · {m.name}" for m in choices}
    return forms.go_to("Monitor", others, map_path(monitor.dataset.name, monitor.name))


def _tools(monitor: SavedMonitor, choices: list[SavedMonitor], view: Json) -> html.Div:
    def menu(name: str, label: str, options: Mapping[str, str]) -> Any:
        return forms.menu("", options, view.get(name), id=f"map-{name}", **{"aria-label": label})

    dataset, plan = monitor.dataset, monitor.in_force
    streams = plan.monitor.streams or dataset.streams
    layers = {"": plan.method.heat}
    layers |= {s: f"Each location: {s}" if len(streams) > 1 else "Each location" for s in streams}
    lengths = {key: lengths[dataset.cadence][1] for key, lengths in LENGTHS.items()}
    exports = parts.pop_up(
        "Export",
        html.Button("Picture (PNG)", id="save-png"),
        html.A("Map as GeoJSON", id="save-geojson"),
        html.A("Counts and baselines as CSV", id="save-csv"),
    )
    tools = [
        _others(monitor, choices),
        menu("stream", "What the colours show", layers),
        menu("length", "Length of the slider", lengths),
        exports,
    ]
    return html.Div(tools, className="map-tools row")


def _charts(session: Session, selection: Json, view: Json) -> list[Any]:
    monitor = monitors.find(session, actor(), view["dataset"], view["monitor"])
    ids = selection["locations"] or load_places(session, monitor.dataset).locations.ids
    periods = range(int(selection["first"]), int(selection["last"]) + 1)
    mask = Mask.of(monitor.dataset, actor())
    calendar, window = monitor.dataset.calendar, selection.get("window")
    streams = [view["stream"]] if view.get("stream") else selection.get("streams")
    at = calendar.parse(window[1]) if window else None
    counts, forecast = watched(session, monitor, periods, mask, streams, at)
    forecast = forecast.mapped(lambda panel: panel.at_locations(ids))
    lines = series_of(counts.at_locations(ids), forecast, mask)
    figure = observed_against_expected(
        lines, calendar, window, name_streams=len(monitor.dataset.streams) > 1
    )
    chart = parts.graph(figure, "Counts against their baseline", 120 + 110 * len(lines))
    plan = monitor.in_force
    learned = _sparsity(plan.monitor) if plan.method.learns_events else []
    return [html.H2(selection["title"]), chart, *learned]


def _sparsity(monitor: Monitor) -> list[Any]:
    traces = [
        {
            "type": "bar",
            "name": escape(event.name),
            "x": [float(share) for share in event.sparsity],
            "y": [weight / sum(event.sparsity.values()) for weight in event.sparsity.values()],
        }
        for event in monitor.events or [EventType.model_validate({})]
    ]
    figure = {
        "data": traces,
        "layout": plain_layout(
            xaxis={"tickformat": ".0%", "title": {"text": "Share of nearby areas affected"}},
            yaxis={"tickformat": ".0%"},
            colorway=["#7a5af8", "#e08a2e", "#2f9e8f", "#c2528b"],
            showlegend=True,
        ),
    }
    source = "As set, not learned."
    if monitor.model_version is not None:
        source = f"Learned from past outbreaks (version {monitor.model_version})."
    return [
        html.H2("How patchy each type of outbreak is"),
        html.Small(source),
        parts.graph(figure, "The weight on each share of areas affected, by type", 190),
    ]
