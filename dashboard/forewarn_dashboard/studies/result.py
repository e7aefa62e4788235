"""One study: its progress, and then its map, ranking, charts and checks."""

import json
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import UUID

import numpy as np
from dash import Dash, Input, Output, State, dcc, html, no_update, set_props
from sqlalchemy.orm import Session

from forewarn.arrays import Floats
from forewarn.data.geography import Geography
from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn_backend.core.database import now, transaction
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets.places import load_places
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.tables import Job
from forewarn_backend.studies import service as studies
from forewarn_dashboard import forms, parts, words
from forewarn_dashboard.context import actor
from forewarn_dashboard.drawing import still_map
from forewarn_dashboard.elements import Native
from forewarn_dashboard.live import drawn
from forewarn_dashboard.studies import figures, wording
from forewarn_dashboard.studies.download import ranked
from forewarn_dashboard.studies.listing import study_id

_MOST_ROWS = 300
_MOST_FRAMES = 520


def layout(session: Session, id_: UUID) -> Any:
    job = studies.find(session, actor(), id_)
    result = jobs.in_full(job, actor()).result
    tools: list[Any] = [parts.link_button("All studies", "/studies")]
    if result is not None:
        tools.append(parts.link_button("Download CSV", f"/studies/{id_}.csv"))
    if actor().may("manage") and job.finished_at and not job.kept:
        tools.append(forms.one_click("delete-study", "Delete", "danger", "Delete it?", study=id_))
    dataset = job.dataset
    started = f"started {words.clock(job.created_at, dataset.calendar.zone)}"
    return parts.page(
        wording.title(job.settings),
        dcc.Store(id="study-id", data=str(id_)),
        *(_without_result(job) if result is None else _findings(session, job, result)),
        lead=f"{dataset.name}, {started}. {dataset.description}",
        tools=tools,
    )


def connect(app: Dash) -> None:
    app.callback(
        Output("study-progress", "children"),
        Input("study-timer", "n_intervals"),
        State("study-id", "data"),
        prevent_initial_call=True,
    )(_follow)
    app.callback(
        Output("study-area", "children"),
        Input("study-map", "picked"),
        State("study-id", "data"),
        prevent_initial_call=True,
    )(partial(drawn, _show_area))


def _without_result(job: Job) -> list[Any]:
    if job.status == "failed":
        return [parts.callout(f"The study could not be done. {job.error}", "bad")]
    if job.status == "cancelled":
        return [parts.callout("The study was cancelled.")]
    cancel = forms.one_click("cancel-study", "Cancel", study=job.public_id)
    card = parts.card(
        None,
        html.Div(_progress(job), id="study-progress"),
        parts.nothing("You can leave this page. The study carries on."),
        cancel if actor().may("manage") else None,
    )
    return [card, dcc.Interval(id="study-timer", interval=1000)]


def _progress(job: Job) -> Any:
    if job.status == "queued":
        return parts.progress("Waiting for its turn", None)
    return parts.progress(f"Fitting the model: {job.share_done:.0%}", job.share_done)


def _follow(_: int, id_: str) -> Any:
    with transaction() as session, suppress(NotFoundError):
        if (job := studies.find(session, actor(), study_id(id_))).finished_at is None:
            return _progress(job)
    # Stopped first, since a timer that outpaced the drawing would keep starting it again.
    set_props("study-timer", {"disabled": True})
    set_props("redraw", {"data": now().timestamp()})
    return no_update


def _findings(session: Session, job: Job, result: Json) -> list[Any]:
    calendar, areas = job.dataset.calendar, ranked(result)
    geography = Geography(load_places(session, job.dataset).locations)
    forecast = wording.is_forecast(job.settings)
    drawing = still_map(
        "study-map",
        geography,
        _frames(result, geography.locations.ids, calendar),
        legend=("0%", "Chance of being over" if forecast else "Chance of being unusual", "100%"),
        # On the slider, an outline would still show the forecast over an earlier period.
        outlined=[] if forecast else _flagged(result, geography.locations.ids),
    )
    if result["converged"]:
        headline = parts.callout(
            [html.Strong(result["summary"]), " ", wording.flagging_rule(job.settings)], "accent"
        )
    else:
        headline = parts.callout(result["notes"][0], "warning")
    return [
        headline,
        html.Div(
            [parts.card("Map", drawing), parts.card("Most likely first", *_ranking(areas))],
            className="with-side study",
        ),
        html.Div(_area(result, areas[0], calendar), id="study-area"),
        parts.side_by_side(_checks(result), _notes(result)),
    ]


def _flagged(result: Json, ids: tuple[str, ...]) -> list[str]:
    return sorted({area["location"] for area in result["areas"] if area["flagged"]} & set(ids))


def _frames(result: Json, ids: tuple[str, ...], calendar: Calendar) -> dict[str, Floats]:
    """On the map as it is now, which may have gained or lost areas since the study."""
    studied = {area["location"]: area for area in result["areas"] if area["periods_observed"]}
    areas = [studied.get(id_) for id_ in ids]
    latest = np.array([area and area["probability"] for area in areas], dtype=float)
    if not wording.is_forecast(result["settings"]):
        return {"": latest}
    following, count = calendar.parse(result["next_time"]), min(len(result["times"]), _MOST_FRAMES)
    lines = [area["trend"]["mean"][-count:] if area else [None] * count for area in areas]
    past = zip(range(following - count, following), np.array(lines, dtype=float).T, strict=True)
    frames = {
        words.capitalised(words.when(calendar, p)): row
        for p, row in past
        if not np.isnan(row).all()
    }
    return frames | {f"Forecast: {words.when(calendar, following)}": latest}


def _ranking(areas: list[Json]) -> list[Any]:
    rows = [
        [
            Native("button", area["name"], className="as-link", **{"data-area": area["location"]}),
            parts.bar(area["probability"], wording.chance(area["probability"]), "busier")
            if area["periods_observed"]
            else "No counts",
            parts.tag("Flagged", "busier") if area["flagged"] else None,
        ]
        for area in areas[:_MOST_ROWS]
    ]
    rest = f"The download has the other {len(areas) - len(rows):,}."
    table = parts.table(("Area", "Probability", "Flag"), rows)
    return [table, parts.nothing(rest) if len(areas) > len(rows) else None]


def _show_area(session: Session, location: str | None, id_: str) -> Any:
    if location is None:
        return no_update
    job = studies.find(session, actor(), study_id(id_))
    result = jobs.in_full(job, actor()).result or {"areas": []}
    for area in result["areas"]:
        if area["location"] == location:
            return _area(result, area, job.dataset.calendar)
    return parts.card(None, parts.nothing("This area was not on the map at the time."))


def _area(result: Json, area: Json, calendar: Calendar) -> Any:
    name, chance = area["name"], wording.chance(area["probability"])
    if not area["periods_observed"]:
        return parts.card(name, parts.nothing("It has no counts in the periods studied."))
    if wording.is_forecast(result["settings"]):
        spread = " to ".join(dict.fromkeys(wording.chance(area[e]) for e in ("lower", "upper")))
        said = f"{chance} likely to be over the threshold next (95% interval: {spread})."
        charts: Any = parts.side_by_side(
            parts.graph(figures.probability(result, area, calendar), f"{name}: its probability"),
            parts.graph(figures.values(result, area, calendar), f"{name} against the threshold"),
        )
    else:
        said = f"{chance} likely to have a trend of its own."
        charts = parts.graph(figures.trend(result, area, calendar), f"{name} against all areas")
    advice = "Shading is the 95% band. Choose another area on the map or in the table."
    return parts.card(name, html.P([said, html.Small(advice)]), charts)


def _checks(result: Json) -> Any:
    title = "Can the fit be trusted?"
    if result["diagnostics"] is None:
        return parts.card(title, html.P("CUSUM simulates its limits, so it has no fit to check."))
    rows = [
        [question, figure, parts.tag("Yes", "good") if passed else parts.tag("No", "bad")]
        for question, figure, passed in wording.checks(result["diagnostics"])
    ]
    return parts.card(title, parts.table(("Check", "Figure", "Passed"), rows))


def _notes(result: Json) -> Any:
    notes = result["notes"][0 if result["converged"] else 1 :]
    if test := result.get("backtest"):
        notes.append(
            f"On {test['forecasts']:,} later forecasts its Brier score is {test['brier']:.4f}, and "
            f"repeating the last period scores {test['persistence_brier']:.4f}. Lower is better."
        )
    given = {name: value for name, value in result["settings"].items() if value not in (None, [])}
    return parts.card(
        "Notes",
        html.Ul([html.Li(note) for note in notes], className="bullets")
        if notes
        else parts.nothing("Every area and every count was used."),
        forms.folded("Settings", html.Pre(json.dumps(given, indent=2, ensure_ascii=False))),
    )
