"""Finds the parts of jobs that are ready or lost."""

from datetime import datetime

from sqlalchemy import exists, select
from sqlalchemy.orm import Session, aliased

from forewarn_backend.core.database import Lock
from forewarn_backend.jobs.kinds import KINDS
from forewarn_backend.jobs.tables import Job, Part


def parts_to_wake(session: Session, at: datetime) -> list[tuple[int, str]]:
    """The id and lane of each part that waits for nothing, and that no worker has in hand."""
    other = aliased(Part)
    waits = exists().where(other.job_id == Part.job_id, other.stage < Part.stage, ~other.done)
    ready = select(Part, Job.kind).join(Job).where(~Part.done, Part.wake_at <= at, ~waits)
    free = ready.order_by(Part.id).with_for_update(of=Part, key_share=True, skip_locked=True)
    return [
        (part.id, KINDS[kind].lane)
        for part, kind in session.execute(free).all()
        if part.should_wake(session, (Lock.JOB_PART, part.id), at)
    ]
