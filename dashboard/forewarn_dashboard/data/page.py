"""One dataset: what has come in, what was corrected, and what looks wrong."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted
from forewarn_backend.core.database import now
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.notices import service as notices
from forewarn_dashboard import forms, parts
from forewarn_dashboard.context import actor
from forewarn_dashboard.data import completeness, dataset_form, delay, revisions, sources, uploads
from forewarn_dashboard.parts import address
from forewarn_dashboard.words import CADENCES, ago, when

_MOST_NOTICES = 100
_NOTICES = {
    "stuck": "Stuck at zero",
    "silent": "Stopped reporting",
    "repeated": "Repeated counts",
    "backlog": "Backlog",
    "new_normal": "New normal",
}


def layout(session: Session, query: Mapping[str, str]) -> Any:
    known, may_change = datasets.listed(session, actor()), actor().may("manage")
    adding = parts.link_button("New dataset", "/new", "primary") if may_change else None
    if not known:
        return parts.empty_state("No datasets yet", "A dataset is locations and counts.", adding)
    dataset = datasets.find(session, actor(), query.get("dataset", known[0].name))
    views = {
        "completeness": completeness.view,
        "delay": delay.view,
        "notices": _notices,
        "revisions": revisions.view,
    }
    if may_change:
        views |= {"upload": _upload, "sources": sources.view, "settings": dataset_form.view}
    view = query["view"] if query.get("view") in views else "completeness"

    def link(name: str, to: str) -> str:
        return address("/data", dataset=name, view=to)

    tools = [
        forms.go_to(
            "Dataset", {link(d.name, view): d.name for d in known}, link(dataset.name, view)
        ),
        parts.link_button("Counts as CSV", address("/download/counts.csv", dataset=dataset.name)),
        adding,
    ]
    tabs = parts.tabs(
        {link(dataset.name, v): v.capitalize() for v in views}, link(dataset.name, view)
    )
    late = f"This feed is late. Its last counts came {ago(dataset.last_push_at or now(), now())}."
    return parts.page(
        dataset.name,
        parts.callout(late, "warning") if dataset.stale else None,
        *(sources.trouble(session, dataset) if view != "sources" else ()),
        tabs,
        *views[view](session, dataset, query),
        html.Small(dataset.description),
        lead=_summary(session, dataset),
        tools=tools,
    )


def _summary(session: Session, dataset: Dataset) -> str:
    facts = [CADENCES[dataset.cadence]]
    facts.append(counted(datasets.describe(session, dataset).locations, "location"))
    if dataset.has_counts:
        facts.append(" to ".join(when(dataset.calendar, end) for end in datasets.span(dataset)))
    return " · ".join([*facts, dataset.timezone])


def _notices(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    found = map(
        notices.describe, notices.listed(session, actor(), dataset.name, limit=_MOST_NOTICES)
    )
    rows = [
        (
            parts.tag(_NOTICES[notice.kind], "warning" if notice.ongoing else ""),
            notice.summary,
            when(dataset.calendar, dataset.calendar.parse(notice.start)),
            "Still going"
            if notice.ongoing
            else when(dataset.calendar, dataset.calendar.parse(notice.end)),
        )
        for notice in found
    ]
    meaning = html.Small("Faults in a feed and lasting changes. They are kept out of alerts.")
    listing = parts.table(("Kind", "What happened", "From", "To"), rows)
    listing = listing if rows else parts.nothing("None so far.")
    return [
        parts.card("Data notices", meaning, listing, parts.if_cut(rows, _MOST_NOTICES, "notices"))
    ]


def _upload(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    replacing = html.Small(
        "A new file replaces the map, once you have checked it. Counts are kept."
    )
    optional = html.Small("Optional. Monitors that look along streets use them.")
    nesting = html.Small("Optional. Or name them in a column of the locations, called parent.")
    changing = html.Small("Optional. Monitors that score against population follow its changes.")
    return [
        parts.card("Counts", uploads.counts(dataset)),
        uploads.remembered(session, dataset),
        parts.side_by_side(
            parts.card("Locations", replacing, uploads.locations(dataset)),
            parts.card("Streets", optional, uploads.streets(dataset)),
        ),
        parts.side_by_side(
            parts.card("Populations", changing, uploads.populations(dataset)),
            parts.card("Areas", nesting, uploads.boundaries(dataset)),
        ),
        parts.card("From another system", *uploads.ways_to_feed(dataset)),
    ]
