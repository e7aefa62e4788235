"""Starts, finds, cancels and describes jobs."""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import ColumnExpressionArgument, delete, func, select
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Action, Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.text import storable
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs.kinds import KINDS
from forewarn_backend.jobs.schemas import JobOut
from forewarn_backend.jobs.tables import Job, Part

MOST_UNFINISHED = 20  # of one kind, for one dataset


def new(actor: Actor, kind: str, dataset: Dataset, settings: Json) -> Job:
    return Job(
        kind=kind,
        dataset=dataset,
        settings=storable(settings),
        revision=dataset.revision,
        created_by=actor.name,
    )


def start(session: Session, job: Job, *stages: Sequence[Json]) -> Job:
    """The parts of a stage run side by side. The last stage has one, which gives the result."""
    assert len(stages[-1]) == 1
    session.add(job)
    session.add_all(
        Part(job=job, stage=stage, spec=spec)
        for stage, specs in enumerate(stages)
        for spec in specs
    )
    session.flush()
    return job


def check_room(session: Session, kind: str, dataset: Dataset) -> None:
    waiting = (Job.dataset_id == dataset.id, Job.kind == kind, Job.finished_at.is_(None))
    if (session.scalar(select(func.count()).where(*waiting)) or 0) >= MOST_UNFINISHED:
        raise ConflictError(
            f'"{dataset.name}" has {MOST_UNFINISHED} of these under way. Wait, or cancel one.'
        )


def find(session: Session, actor: Actor, public_id: UUID, action: Action = "read") -> Job:
    actor.require(action)
    job = session.scalar(select(Job).where(Job.public_id == public_id))
    if job is None or not actor.may(action, job.dataset.name):
        raise NotFoundError(f"There is no job {public_id}.")
    return job


def get(session: Session, actor: Actor, public_id: UUID) -> JobOut:
    return in_full(find(session, actor, public_id), actor)


def listed(
    session: Session,
    *conditions: ColumnExpressionArgument[bool],
    before: int | None = None,
    limit: int | None = None,
) -> Sequence[Job]:
    """Newest first."""
    query = select(Job).where(*conditions).order_by(Job.id.desc()).limit(limit)
    return session.scalars(query if before is None else query.where(Job.id < before)).all()


def cancel(session: Session, actor: Actor, public_id: UUID) -> JobOut:
    """Its workers stop when they next report progress. A finished job stays as it is."""
    job = find(session, actor, public_id, "manage")
    before = {"status": job.status}
    finish(session, job.id, "cancelled")
    record(session, actor, "Cancelled", job, before, {"status": job.status})
    return describe(job)


def remove(session: Session, actor: Actor, public_id: UUID) -> None:
    job = find(session, actor, public_id, "manage")
    if job.kept:
        raise ConflictError(f"This {job.kind} is kept, since an alert or a run may refer to it.")
    record(session, actor, "Deleted", job)
    session.delete(job)


def record(
    session: Session,
    actor: Actor,
    did: str,
    job: Job,
    before: Json | None = None,
    after: Json | None = None,
) -> None:
    """In the audit log."""
    whose = job.monitor.title if job.monitor else f'"{job.dataset.name}"'
    action = f"{did} {KINDS[job.kind].title} of {whose}"
    audit.record(session, actor, action, f"jobs/{job.public_id}", before, after)


def unfinished(session: Session, job_id: int) -> Job | None:
    """The job, locked, unless it has finished or gone. Take this before writing to its parts."""
    query = select(Job).where(Job.id == job_id, Job.finished_at.is_(None))
    return session.scalar(
        query.with_for_update(key_share=True).execution_options(populate_existing=True)
    )


def finish(
    session: Session, job_id: int, status: str, error: str | None = None, result: Json | None = None
) -> None:
    if (job := unfinished(session, job_id)) is None:
        return
    job.status, job.error, job.finished_at = status, error, now()
    if result is not None:
        job.result, job.summary, job.share_done = result, result["summary"], 1
    session.execute(delete(Part).where(Part.job_id == job_id))


def in_full(job: Job, actor: Actor) -> JobOut:
    """With as much of its result as the actor may see."""
    mask = Mask.of(job.dataset, actor)
    return describe(job, job.result and KINDS[job.kind].shown(job.result, mask))


def describe(job: Job, result: Json | None = None) -> JobOut:
    derived = {
        "id": job.public_id,
        "dataset": job.dataset.name,
        "monitor": job.monitor and job.monitor.name,
        "schedule": job.schedule and job.schedule.name,
        "result": result,
    }
    stored = {field: getattr(job, field) for field in JobOut.model_fields if field not in derived}
    return JobOut.model_validate(stored | derived)
