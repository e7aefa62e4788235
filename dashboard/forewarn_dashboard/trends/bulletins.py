"""The Bulletins tab: making one, the past ones, and their letterhead and schedule."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.periods import LONG_UNITS
from forewarn_backend.bulletins import due, plans, service
from forewarn_backend.bulletins.schemas import LONGEST_COMMENTARY, BulletinIn, BulletinSettings
from forewarn_backend.bulletins.tables import Bulletin
from forewarn_backend.core.arguments import API
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.trends.seasons import FIRST_WEEKS
from forewarn_dashboard.trends.view import View
from forewarn_dashboard.words import HOURS, WEEKDAYS, clock

_PATH, _AT_A_TIME = "/bulletins", 20


def layout(session: Session, query: Mapping[str, str]) -> Any:
    known = [dataset for dataset in jurisdiction.listed(session, actor()) if dataset.has_counts]
    if not known:
        return parts.empty_state("No bulletins yet", "They need a dataset with counts.")
    view = View.of(session, {"dataset": query.get("dataset", known[0].name)})
    dataset, own = view.dataset, view.link(_PATH)
    others = {parts.address(_PATH, dataset=each.name): each.name for each in known}
    before = int(text) if (text := query.get("before", "")).isdecimal() and len(text) < 18 else None
    kept = service.listed(session, actor(), dataset.name, before, _AT_A_TIME + 1)
    may_make = dataset.has_counts and actor().may("manage")
    return parts.page(
        f"Trends in {dataset.name}",
        parts.tabs(view.tabs, own),
        _failure(session, dataset),
        _kept(view, kept),
        _making(session, dataset, kept[0] if kept else None) if may_make else None,
        _settings(session, dataset) if actor().may("manage", dataset.name) else None,
        tools=[forms.go_to("Dataset", others, own) if len(known) > 1 else None],
    )


def _failure(session: Session, dataset: Dataset) -> Any:
    if not actor().may("manage", dataset.name) or not (job := due.last_failure(session, dataset)):
        return None
    when = clock(job.created_at, dataset.calendar.zone)
    return parts.callout(f"The scheduled bulletin of {when} was not made. {job.error}", "warning")


def _kept(view: View, kept: list[Bulletin]) -> Any:
    dataset = view.dataset

    def row(each: Bulletin) -> tuple[Any, ...]:
        path = f"{API}/datasets/{dataset.name}/bulletins/{each.id}"
        question = f"Delete the bulletin of {each.title}?"
        deleting = forms.one_click(
            "delete-bulletin", "Delete", "small", question, dataset=dataset.name, id=each.id
        )
        return (
            [each.title, html.Small(", ".join(each.areas) or None)],
            [clock(each.created_at, dataset.calendar.zone), html.Small(f"by {each.created_by}")],
            each.revision,
            parts.row(
                parts.link_button("PDF", f"{path}.pdf", "small"),
                parts.link_button("Word", f"{path}.docx", "small"),
                deleting if actor().may("manage") else None,
            ),
        )

    if not kept:
        return parts.card("Bulletins", parts.nothing("None has been made yet."))
    shown = kept[:_AT_A_TIME]
    earlier = html.A("Earlier ones", href=view.link(_PATH, before=shown[-1].id))
    table = parts.table(("Bulletin", "Made", "Revision", ""), map(row, shown), [2])
    return parts.card("Bulletins", table, earlier if len(kept) > _AT_A_TIME else None)


def _making(session: Session, dataset: Dataset, last: Bulletin | None) -> Any:
    seen = Jurisdiction.of(session, dataset, actor().areas)
    areas = {
        name: name for name in seen.part_of(load_places(session, dataset).locations).area_names
    }
    streams = {s: dataset.labels.get(s, s) for s in dataset.streams if s not in dataset.streams_off}
    unit = dataset.cadence if dataset.cadence in LONG_UNITS else "week"
    everywhere = {"": "Everywhere" if actor().areas is None else "All of yours"}
    choices = forms.grid(
        forms.entry(
            f"A day in the {unit}", "week", hint="Blank for the last finished one.", type="date"
        ),
        forms.choice("Area", "area", everywhere | areas) if areas else None,
        forms.choice("Stream by place", "map_stream", {"": "The most notable"} | streams)
        if len(streams) > 1
        else None,
    )
    hint = "Plain text. A blank line ends a paragraph."
    if Mask.of(dataset):
        hint += " Small counts are masked in a bulletin, but not in what you write."
    commentary = forms.long_entry(
        "Your commentary", "commentary", "", hint, rows=5, maxLength=LONGEST_COMMENTARY, dir="auto"
    )
    earlier = html.P(last.commentary, dir="auto", className="commentary") if last else None
    return parts.card(
        "Make a bulletin",
        forms.form(
            "make-bulletin",
            choices,
            commentary,
            forms.folded("The last one's commentary", earlier)
            if last and last.commentary
            else None,
            html.Div(forms.button("Make the bulletin", "primary")),
            dataset=dataset.name,
        ),
    )


def _settings(session: Session, dataset: Dataset) -> Any:
    plan, name = plans.get(session, actor(), dataset.name), dataset.name
    logo = "PNG or JPEG." + " A new one replaces the present one." * plan.has_logo
    following = (
        f"The next is due on {clock(plan.next_at, dataset.calendar.zone)}." if plan.next_at else ""
    )
    years = ", ".join(map(str, plan.seasons_left_out))
    seasons = [
        forms.ticks(
            "Give epidemic thresholds for (only streams with one epidemic a season)",
            "thresholds_for",
            {stream: dataset.labels.get(stream, stream) for stream in dataset.streams},
            plan.thresholds_for,
        ),
        forms.grid(
            forms.choice("A season runs", "first_week", FIRST_WEEKS, plan.first_week),
            forms.entry("Seasons to leave out", "left_out", years, "By first year: 2009, 2020."),
        ),
    ]
    saving = forms.form(
        "set-bulletins",
        forms.grid(
            forms.entry("Department", "department", plan.department, maxLength=100, dir="auto"),
            forms.entry("Logo", "logo", hint=logo, type="file", accept="image/png,image/jpeg"),
            forms.choice("Paper", "paper", {"a4": "A4", "letter": "Letter"}, plan.paper),
        ),
        forms.tick("Remove the logo", "no_logo") if plan.has_logo else None,
        forms.grid(
            forms.choice(
                "Make one every", "weekday", {"": "Never"} | WEEKDAYS, plan.weekday, following
            ),
            forms.choice("At", "hour", HOURS, plan.hour, f"In {dataset.timezone}."),
        ),
        *(() if dataset.cadence in LONG_UNITS else seasons),
        html.Div(forms.button("Save")),
        dataset=name,
    )
    return parts.card("Letterhead and schedule", saving)


@action("make-bulletin")
def _make(session: Session, form: Form) -> Done:
    fields: dict[str, Any] = {n: form.text(n) for n in ("week", "map_stream", "commentary")}
    # A browser counts a new line as one character, and sends two.
    fields["commentary"] = fields["commentary"].replace("\r\n", "\n")
    fields["areas"] = form.lines("area")
    wanted = BulletinIn.model_validate({name: value for name, value in fields.items() if value})
    made = service.make(session, actor(), name := form.text("dataset"), wanted)
    return Done(f"The bulletin is ready. {made.title}.", go=parts.address(_PATH, dataset=name))


@action("delete-bulletin")
def _delete(session: Session, form: Form) -> Done:
    service.delete(session, actor(), form.text("dataset"), form.whole("id"))
    return Done("The bulletin is deleted.")


@action("set-bulletins")
def _set(session: Session, form: Form) -> Done:
    names, name = ("department", "paper", "weekday", "hour", "first_week"), form.text("dataset")
    fields: dict[str, Any] = {each: form.text(each) for each in names if form.text(each)}
    fields["thresholds_for"] = form.every("thresholds_for")
    fields["seasons_left_out"] = [year.partition("/")[0] for year in form.items("left_out")]
    plans.put(session, actor(), name, BulletinSettings.model_validate(fields))
    if (logo := form.file("logo")) or form.has("no_logo"):
        plans.put_logo(session, actor(), name, logo.data if logo else None)
    return Done("Saved. It applies to the bulletins that are made from now on.")
