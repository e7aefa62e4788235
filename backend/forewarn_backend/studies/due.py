"""Starts the scheduled studies that are due."""

from datetime import datetime

from sqlalchemy import delete, exists, select
from sqlalchemy.orm import Session

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.service import earliest_change
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.tables import Job, StudySchedule
from forewarn_backend.studies.schedules import settings_of
from forewarn_backend.studies.service import KIND
from forewarn_backend.work.recurrence import on_its_own

STUDIES_KEPT = 30  # of each schedule, beside those that an alert refers to


def queue_due_studies(session: Session, at: datetime) -> None:
    busy = exists().where(Job.schedule_id == StudySchedule.id, Job.finished_at.is_(None))
    idle = select(StudySchedule).where(~busy)
    for schedule in session.scalars(idle).all():
        dataset = schedule.dataset
        if (schedule.period, schedule.revision) == (dataset.last_period, dataset.revision):
            continue
        with on_its_own(session, dataset=dataset.name, study=schedule.name):
            if (period := _due_period(session, schedule, at)) is not None:
                _queue(session, schedule, period)


def _due_period(session: Session, schedule: StudySchedule, at: datetime) -> int | None:
    dataset = schedule.dataset
    complete = complete_through(session, dataset, at)
    if complete is None or schedule.period is None:
        return complete
    if complete >= schedule.period + schedule.run_every:
        return complete
    # A correction is worth a new fit only while the study is of the latest period.
    revised = earliest_change(session, dataset, schedule.revision)
    corrected = complete == schedule.period and revised is not None and revised <= complete
    return complete if corrected else None


def _queue(session: Session, schedule: StudySchedule, period: int) -> None:
    free = select(StudySchedule).where(StudySchedule.id == schedule.id)
    free = free.with_for_update(of=StudySchedule, key_share=True, skip_locked=True)
    if session.scalar(free.execution_options(populate_existing=True)) is None:
        return  # someone is changing it
    ordinary = select(Job.id).where(Job.schedule_id == schedule.id, ~Job.kept)
    old = ordinary.order_by(Job.id.desc()).offset(STUDIES_KEPT - 1)
    session.execute(delete(Job).where(Job.id.in_(old)))
    job = jobs.new(SYSTEM, KIND, schedule.dataset, settings_of(schedule).model_dump(mode="json"))
    job.schedule, schedule.period, schedule.revision = schedule, period, job.revision
    jobs.start(session, job, [{"through": period}])
