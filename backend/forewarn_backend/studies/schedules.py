"""Saves, finds and describes the studies that run on a schedule."""

from collections.abc import Sequence

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.studies.settings import StudySettings
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Action, Actor
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.core.text import storable
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.tables import Job, StudySchedule
from forewarn_backend.studies import alerting
from forewarn_backend.studies.schemas import ScheduleIn, ScheduleOut
from forewarn_backend.studies.service import checked_last_period


def put_schedule(
    session: Session, actor: Actor, dataset_name: str, name: str, wanted: ScheduleIn
) -> StudySchedule:
    """The scheduler notices a new or changed schedule, and starts a study at once."""
    dataset = datasets.find(session, actor, dataset_name, "manage", lock=True)
    datasets.check_name(name)
    values = {
        "fields": storable(wanted.study),
        "run_every": wanted.run_every,
        "alert_above": wanted.alert_above,
    }
    settings = settings_of(StudySchedule(**values))
    if settings.end is not None:
        raise InputError('A scheduled study ends at the latest period. Leave "end" out.')
    if wanted.alert_above is not None and settings.model != "exceedance":
        raise InputError(f'alert_above is for the model "exceedance", not "{settings.model}".')
    if dataset.has_counts:
        checked_last_period(session, dataset, settings)
    schedule = _schedule(session, dataset, name)
    before = None if schedule is None else {field: getattr(schedule, field) for field in values}
    _record(session, actor, "Changed" if schedule else "Made", dataset, name, before, values)
    if schedule is None:
        session.add(schedule := StudySchedule(dataset=dataset, name=name, **values))
    elif any(getattr(schedule, field) != value for field, value in values.items()):
        for job in jobs.listed(session, Job.schedule_id == schedule.id, Job.finished_at.is_(None)):
            jobs.finish(session, job.id, "cancelled")
        if wanted.alert_above is None:
            alerting.withdraw(session, schedule)
        for field, value in (values | {"period": None}).items():
            setattr(schedule, field, value)
    session.flush()
    return schedule


def settings_of(schedule: StudySchedule) -> StudySettings:
    """The areas that a study flags are those that its alert holds."""
    flagging = {} if schedule.alert_above is None else {"flag_above": schedule.alert_above}
    return StudySettings.of(schedule.fields | flagging)


def find_schedule(
    session: Session, actor: Actor, dataset_name: str, name: str, action: Action = "read"
) -> StudySchedule:
    dataset = datasets.find(session, actor, dataset_name, action)
    if (schedule := _schedule(session, dataset, name)) is None:
        raise NotFoundError(f'"{dataset_name}" has no scheduled study "{name}".')
    return schedule


def listed(
    session: Session, actor: Actor, dataset_name: str, after: int = 0, limit: int | None = None
) -> Sequence[StudySchedule]:
    ours = StudySchedule.dataset_id == datasets.find(session, actor, dataset_name).id
    query = select(StudySchedule).where(ours, StudySchedule.id > after).order_by(StudySchedule.id)
    return session.scalars(query.limit(limit)).all()


def delete_schedule(session: Session, actor: Actor, dataset_name: str, name: str) -> None:
    """With its studies and alerts."""
    schedule = find_schedule(session, actor, dataset_name, name, "manage")
    _record(session, actor, "Deleted", schedule.dataset, name, {"fields": schedule.fields})
    session.delete(schedule)
    session.flush()  # waits for a study that is finishing, so that its alert is seen and goes too
    session.execute(delete(SavedAlert).where(*alerting.raised_by(schedule)))


def describe_schedule(schedule: StudySchedule) -> ScheduleOut:
    dataset, period = schedule.dataset, schedule.period
    return ScheduleOut(
        name=schedule.name,
        dataset=dataset.name,
        study=schedule.fields,
        run_every=schedule.run_every,
        alert_above=schedule.alert_above,
        through=None if period is None else dataset.calendar.label(period),
    )


def _schedule(session: Session, dataset: Dataset, name: str) -> StudySchedule | None:
    return session.scalar(
        select(StudySchedule).filter_by(dataset_id=dataset.id, name=storable(name))
    )


def _record(
    session: Session,
    actor: Actor,
    did: str,
    dataset: Dataset,
    name: str,
    before: Json | None,
    after: Json | None = None,
) -> None:
    action = f'{did} the scheduled study "{name}" of "{dataset.name}"'
    audit.record(session, actor, action, f"{dataset.path}/schedules/{name}", before, after)
