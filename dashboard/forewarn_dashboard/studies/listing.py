"""The studies that have been run, and those that repeat."""

from typing import Any
from uuid import UUID

from dash import html
from sqlalchemy.orm import Session

from forewarn_backend.core.database import now
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets import service as datasets
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.tables import Job, StudySchedule
from forewarn_backend.studies import schedules
from forewarn_backend.studies import service as studies
from forewarn_dashboard import parts, words
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.forms import one_click
from forewarn_dashboard.live import live
from forewarn_dashboard.studies import wording

_MOST_LISTED = 100
_LEAD = "Which areas have left the common trend, and which are about to pass a threshold?"


def layout(session: Session) -> Any:
    starters = [
        parts.link_button("Find unusual trends", "/studies?new=trends", "primary"),
        parts.link_button("Forecast a threshold", "/studies?new=threshold", "primary"),
    ]
    scheduled = [
        schedule
        for dataset in datasets.listed(session, actor())
        for schedule in schedules.listed(session, actor(), dataset.name)
    ]
    headings = ("Name", "Study", "Repeats", "Alerts", "")
    repeating = parts.table(headings, map(_schedule_row, scheduled))
    return parts.page(
        "Studies",
        parts.card("Latest", _latest(session)),
        parts.card("On a schedule", repeating) if scheduled else None,
        lead=_LEAD,
        tools=starters if actor().may("manage") else (),
    )


@live(3)
def _latest(session: Session) -> Any:
    if not (found := studies.listed(session, actor(), limit=_MOST_LISTED)):
        return parts.nothing("No study has been run yet.")
    table = parts.table(("Study", "Finding", "Started"), map(_study_row, found))
    return [table, parts.if_cut(found, _MOST_LISTED, "studies")]


def _study_row(job: Job) -> list[Any]:
    link = html.A(wording.title(job.settings), href=parts.address("/studies", study=job.public_id))
    finding = {
        "queued": parts.tag("Waiting"),
        "running": parts.bar(job.share_done, f"{job.share_done:.0%}"),
        "done": job.summary,
        "failed": [parts.tag("Failed", "bad"), " ", job.error],
        "cancelled": parts.tag("Cancelled"),
    }[job.status]
    who = f"by the schedule {job.schedule.name}" if job.schedule else f"by {job.created_by}"
    started = [words.ago(job.created_at, now()), html.Small(who)]
    return [
        html.Div([link, html.Small(job.dataset.name)], className="study-name"),
        finding,
        started,
    ]


def _schedule_row(schedule: StudySchedule) -> list[Any]:
    dataset, above = schedule.dataset, schedule.alert_above
    settings = schedules.settings_of(schedule).model_dump()
    every = (
        dataset.cadence if schedule.run_every == 1 else dataset.calendar.span(schedule.run_every)
    )
    question = f'Delete "{schedule.name}", with its studies and alerts?'
    names = {"dataset_name": dataset.name, "schedule": schedule.name}
    remove = one_click("delete-study-schedule", "Delete", "small danger", question, **names)
    return [
        schedule.name,
        [wording.title(settings), html.Small(dataset.name)],
        f"Every {every}",
        "Never" if above is None else f"Over {100 * above:g}% likely",
        parts.row(remove) if actor().may("manage") else None,
    ]


@action("delete-study-schedule")
def _delete_schedule(session: Session, form: Form) -> Done:
    schedules.delete_schedule(session, actor(), form.text("dataset_name"), form.text("schedule"))
    return Done("The schedule is deleted.")


@action("cancel-study")
def _cancel(session: Session, form: Form) -> Done:
    jobs.cancel(session, actor(), study_id(form.text("study")))
    return Done()


@action("delete-study")
def _delete(session: Session, form: Form) -> Done:
    jobs.remove(session, actor(), study_id(form.text("study")))
    return Done("The study is deleted.", go="/studies")


def study_id(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise NotFoundError("There is no such study.") from None
