"""Starts the scheduled bulletins that are due."""

from datetime import datetime

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.bulletins import plans
from forewarn_backend.bulletins.tables import BulletinPlan
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.tables import Job
from forewarn_backend.work.recurrence import on_its_own

KIND = "bulletin"


def queue_due_bulletins(session: Session, at: datetime) -> None:
    """However many were missed while the service was down, one is made."""
    due = select(BulletinPlan).where(BulletinPlan.due_at <= at)
    for dataset_id in session.scalars(due.with_only_columns(BulletinPlan.dataset_id)).all():
        with on_its_own(session, bulletin=str(dataset_id)):
            own = due.filter_by(dataset_id=dataset_id).with_for_update(skip_locked=True)
            if datasets.hold(session, dataset_id) and (plan := session.scalar(own)):
                _queue(session, plan, at)


def last_failure(session: Session, dataset: Dataset) -> Job | None:
    """The schedule's latest try, if it failed."""
    latest = jobs.listed(session, Job.dataset_id == dataset.id, Job.kind == KIND, limit=1)
    return next((job for job in latest if job.status == "failed"), None)


def _queue(session: Session, plan: BulletinPlan, at: datetime) -> None:
    plan.due_at = plans.next_due(plans.settings_of(plan), plan.dataset, at)
    earlier = (Job.dataset_id == plan.dataset_id, Job.kind == KIND, Job.finished_at.is_not(None))
    session.execute(delete(Job).where(*earlier))
    jobs.start(session, jobs.new(SYSTEM, KIND, plan.dataset, {}), [{}])
