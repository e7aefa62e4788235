"""What a worker does with a part of a job: claim it, do it, and record how it went."""

import time
from collections.abc import Callable

import structlog
from sqlalchemy import exists, func, select, update
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.core.database import Lock, now, transaction, try_lock
from forewarn_backend.core.errors import RefusalError
from forewarn_backend.jobs import service
from forewarn_backend.jobs.kinds import KINDS, Assignment
from forewarn_backend.jobs.tables import Part
from forewarn_backend.work.attempts import LEASE, crash_cause, why_given_up

_SECONDS_BETWEEN_REPORTS = 0.5
_log = structlog.get_logger()


class _UnwantedError(Exception):
    """The job was cancelled or deleted, or another of its parts failed."""


def execute(part_id: int) -> None:
    """Safe to call twice, or from two workers. A crash loses this part's work and no more."""
    with transaction() as session:
        job_id = session.scalar(select(Part.job_id).where(Part.id == part_id))
    if job_id is None:
        return
    try:
        with transaction() as session:
            if try_lock(session, Lock.JOB_PART, part_id) and _count_attempt(job_id, part_id):
                _perform(session, job_id, part_id)
    except _UnwantedError:
        _log.info("job stopped", job=job_id)
    except (InputError, RefusalError) as error:
        with transaction() as session:
            service.finish(session, job_id, "failed", str(error))
        _log.warning("job refused", job=job_id, cause=str(error))
    except Exception as error:
        _log.exception("job crashed", job=job_id)
        # It stays unfinished, so the tick wakes it again when its lease is up.
        with transaction() as session:
            cause = crash_cause(error)
            session.execute(update(Part).where(Part.id == part_id).values(error=cause))


def _count_attempt(job_id: int, part_id: int) -> bool:
    """In a transaction of its own, so that the count outlives a crash."""
    with transaction() as session:
        job, part = service.unfinished(session, job_id), session.get(Part, part_id)
        if job is None or part is None or part.done:
            return False
        if error := why_given_up(part.attempts, part.error):
            service.finish(session, job_id, "failed", error)
            return False
        job.status, part.attempts, part.wake_at = "running", part.attempts + 1, now() + LEASE
        return True


def _perform(session: Session, job_id: int, part_id: int) -> None:
    started = time.monotonic()
    if (part := session.get(Part, part_id)) is None:
        raise _UnwantedError
    job, ours = part.job, Part.job_id == job_id
    earlier = select(Part.result).where(ours, Part.stage < part.stage).order_by(Part.id)
    results = [result for result in session.scalars(earlier) if result is not None]
    is_last = not session.scalar(select(exists().where(ours, Part.stage > part.stage)))
    assignment = Assignment(session, job, part.spec, results, _reporter(job_id, part_id))
    result = KINDS[job.kind].work(assignment)
    _record(session, job_id, part_id, share_done=1, done=True, result=None if is_last else result)
    if is_last:
        service.finish(session, job_id, "done", result=result)
        _log.info(
            "job done",
            job=job_id,
            kind=job.kind,
            dataset=job.dataset.name,
            seconds=round(time.monotonic() - started, 2),
        )


def _reporter(job_id: int, part_id: int) -> Callable[[float], None]:
    due = 0.0

    def report(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            with transaction() as session:
                _record(session, job_id, part_id, share_done=float(share))
            due = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    return report


def _record(session: Session, job_id: int, part_id: int, **values: object) -> None:
    if (job := service.unfinished(session, job_id)) is None:
        raise _UnwantedError
    session.execute(update(Part).where(Part.id == part_id).values(**values))
    mean = select(func.avg(Part.share_done)).where(Part.job_id == job_id)
    job.share_done = float(session.execute(mean).scalar_one())
