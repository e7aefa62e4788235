"""What a worker does with a part of a job."""

import time

import structlog
from sqlalchemy import exists, func, select, update
from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn_backend.core.database import Lock, transaction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.jobs import service
from forewarn_backend.jobs.kinds import KINDS, Assignment
from forewarn_backend.jobs.tables import Part
from forewarn_backend.work.attempts import CancelledError, attempt
from forewarn_backend.work.claims import Claim

_SECONDS_BETWEEN_REPORTS = 0.5
_log = structlog.get_logger()


def execute(part_id: int) -> None:
    with transaction() as session:
        job_id = session.scalar(select(Part.job_id).where(Part.id == part_id))
    if job_id is not None:
        attempt(_PartTask(job_id, part_id))


class _PartTask:
    def __init__(self, job_id: int, part_id: int) -> None:
        self._job_id, self._part_id = job_id, part_id
        self.lock, self.subject = (Lock.JOB_PART, part_id), Part.id == part_id
        self.names: dict[str, object] = {"job": job_id}
        self._report_at = 0.0

    def start(self, session: Session) -> Part | None:
        job, part = service.unfinished(session, self._job_id), session.get(Part, self._part_id)
        if job is None or part is None or part.done:
            return None
        job.status = "running"
        return part

    def perform(self, claim: Claim) -> None:
        started, reader = time.monotonic(), claim.reader
        if (part := reader.get(Part, self._part_id)) is None:
            raise CancelledError
        job, ours = part.job, Part.job_id == self._job_id
        names = {"kind": job.kind, "dataset": job.dataset.name}
        earlier = select(Part.result).where(ours, Part.stage < part.stage).order_by(Part.id)
        results = [result for result in reader.scalars(earlier) if result is not None]
        is_last = not reader.scalar(select(exists().where(ours, Part.stage > part.stage)))
        assignment = Assignment(reader, job, part.spec, results, lambda s: self._report(claim, s))
        result: Json = KINDS[job.kind].work(assignment)
        with claim.transaction() as session:
            if not datasets.hold(session, job.dataset_id):
                raise CancelledError
            for effect in assignment.effects:
                effect(session)
            self._record(session, share_done=1, done=True, result=None if is_last else result)
            if is_last:
                service.finish(session, self._job_id, "done", result=result)
        if is_last:
            seconds = round(time.monotonic() - started, 2)
            _log.info("job done", seconds=seconds, **self.names, **names)

    def fail(self, session: Session, cause: str) -> None:
        service.finish(session, self._job_id, "failed", cause)

    def put_back(self, session: Session, cause: str) -> None:
        session.execute(update(Part).where(Part.id == self._part_id).values(error=cause))

    def _report(self, claim: Claim, share: float) -> None:
        if time.monotonic() >= self._report_at:
            with claim.transaction() as session:
                self._record(session, share_done=float(share))
            self._report_at = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def _record(self, session: Session, **values: object) -> None:
        if (job := service.unfinished(session, self._job_id)) is None:
            raise CancelledError
        session.execute(update(Part).where(Part.id == self._part_id).values(**values))
        mean = select(func.avg(Part.share_done)).where(Part.job_id == self._job_id)
        job.share_done = float(session.execute(mean).scalar_one())
