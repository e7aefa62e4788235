"""Each change to a dataset's counts or map, and the way to take it back."""

from collections.abc import Iterable, Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.periods import Calendar
from forewarn_backend.counts import revisions
from forewarn_backend.counts.schemas import Correction, PushOut
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.repairs import streams, undo
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.data.streams import labelling
from forewarn_dashboard.parts import address
from forewarn_dashboard.words import clock, when

_PAGE = 50


def view(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    before, chosen = _number(query, "before"), _number(query, "push")
    found = revisions.pushes(session, actor(), dataset.name, before, _PAGE + 1)
    rows = [_row(dataset, push, before) for push in found[:_PAGE]]
    headings = ("Revision", "Received", "From", "What", "For", "New", "Corrected", "Removed", "")
    listing: list[Any] = [parts.nothing("None so far.")]
    if rows:
        newest, oldest = found[0].revision, found[:_PAGE][-1].revision
        newer = newest + _PAGE + 1 if newest + _PAGE < dataset.revision else None
        listing = [
            parts.table(headings, rows, numbers=(0, 5, 6, 7)),
            _pager(
                f"Revisions {newest:,} to {oldest:,} of {dataset.revision:,}",
                ("Newer", _link(dataset, before=newer)) if newest < dataset.revision else None,
                ("Older", _link(dataset, before=oldest)) if len(found) > _PAGE else None,
            ),
        ]
    cards = [parts.card("Latest deliveries", *listing)]
    if chosen is not None:
        cards.insert(0, _corrections(session, dataset, chosen, before, _number(query, "skip") or 0))
    if actor().may("manage") and dataset.streams:
        cards.append(_streams(dataset))
    return cards


def changes_table(calendar: Calendar, changes: Iterable[Correction], verb: str) -> Any:
    rows = (
        (c.location, when(calendar, calendar.parse(c.time)), c.stream, f"{c.was} {verb} {c.became}")
        for c in changes
    )
    return parts.table(("Location", "Time", "Stream", "Change"), rows, numbers=[3])


def _number(query: Mapping[str, str], name: str) -> int | None:
    text = query.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 10 else None


def _link(dataset: Dataset, **query: int | None) -> str:
    return address("/data", dataset=dataset.name, view="revisions", **query)


def _pager(place: str, *links: tuple[str, str] | None) -> Any:
    return parts.row(html.Small(place), *(parts.link_button(*link) for link in links if link))


def _row(dataset: Dataset, push: PushOut, before: int | None) -> tuple[Any, ...]:
    calendar = dataset.calendar

    def replaced(number: int) -> Any:
        shown = _link(dataset, push=push.revision, before=before)
        return html.A(f"{number:,}", href=shown) if number else "0"

    ends = (push.first, push.last) if push.added + push.corrected + push.removed else ()
    taking_back: Any = parts.tag(f"Undone by {push.undone_by}") if push.undone_by else ""
    if not push.undone_by and actor().may("manage"):
        question = (
            f"Undo revision {push.revision}? Later deliveries stand. Alerts that rest on it are "
            "withdrawn, and their receivers are told."
        )
        label = "Undo"
        if push.undoes is not None:
            label = "Reverse"
            question = f"Reverse this undo, so that revision {push.undoes} stands again?"
        own = {"dataset": dataset.name, "revision": push.revision}
        taking_back = forms.one_click("undo-push", label, "", question, **own)
    return (
        str(push.revision),
        clock(push.received_at, calendar.zone),
        push.actor,
        push.summary,
        " to ".join(dict.fromkeys(when(calendar, calendar.parse(end)) for end in ends)),
        f"{push.added:,}",
        replaced(push.corrected),
        replaced(push.removed),
        taking_back,
    )


def _corrections(
    session: Session, dataset: Dataset, revision: int, before: int | None, skip: int
) -> Any:
    found = revisions.corrections(session, actor(), dataset.name, revision, _PAGE + 1, skip)
    pushes = revisions.pushes(session, actor(), dataset.name, revision + 1, 1)
    if not found:
        return parts.card("Corrections", parts.nothing("None."))

    def page(title: str, start: int) -> tuple[str, str]:
        return title, _link(dataset, push=revision, before=before, skip=start)

    total = pushes[0].corrected + pushes[0].removed
    pager = _pager(
        f"{skip + 1:,} to {skip + len(found[:_PAGE]):,} of {total:,} in revision {revision}",
        page("Previous", max(skip - _PAGE, 0)) if skip else None,
        page("Next", skip + _PAGE) if len(found) > _PAGE else None,
    )
    listing = changes_table(dataset.calendar, found[:_PAGE], "became")
    return parts.card("Corrections", listing, pager)


def _streams(dataset: Dataset) -> Any:
    choices = {stream: stream for stream in dataset.streams}
    renaming = forms.form(
        "rename-stream",
        forms.choice("Stream to rename", "stream", choices),
        forms.entry("New name", "name", hint="Files must use it from now on.", required=True),
        html.Div(forms.button("Rename")),
        dataset=dataset.name,
    )
    removing = forms.form(
        "remove-stream",
        forms.choice("Stream to remove", "stream", choices, hint="You can undo this, above."),
        html.Div(forms.button("Remove")),
        ask="Remove this stream and all its counts?",
        dataset=dataset.name,
    )
    both = parts.side_by_side(renaming, removing)
    return parts.card(
        "Streams", labelling(dataset), forms.folded("Rename or remove a stream", both)
    )


@action("undo-push")
def _undo(session: Session, form: Form) -> Done:
    revision = form.whole("revision")
    done = undo.undo(session, actor(), form.text("dataset"), revision)
    changes = {"put back": done.added + done.corrected, "removed": done.removed}
    counts = "".join(f" Counts {what}: {number:,}." for what, number in changes.items() if number)
    return Done(f"Revision {revision} is undone.{counts}")


@action("rename-stream")
def _rename(session: Session, form: Form) -> Done:
    streams.rename(session, actor(), form.text("dataset"), form.exact("stream"), form.text("name"))
    return Done("The stream is renamed.")


@action("remove-stream")
def _remove(session: Session, form: Form) -> Done:
    done = streams.remove(session, actor(), form.text("dataset"), form.exact("stream"))
    return Done(f"The stream is removed, in revision {done.revision}.")
