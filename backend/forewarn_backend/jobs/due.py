"""Finds the parts of jobs that are ready or lost."""

from datetime import datetime

from sqlalchemy import exists, select
from sqlalchemy.orm import Session, aliased

from forewarn_backend.core.database import Lock, try_lock
from forewarn_backend.jobs.kinds import KINDS
from forewarn_backend.jobs.tables import Job, Part
from forewarn_backend.work.attempts import LEASE


def parts_to_wake(session: Session, at: datetime) -> list[tuple[int, str]]:
    """The id and lane of each part that waits for nothing, and that no worker has in hand."""
    other = aliased(Part)
    waits = exists().where(other.job_id == Part.job_id, other.stage < Part.stage, ~other.done)
    ready = select(Part, Job.kind).join(Job).where(~Part.done, Part.wake_at <= at, ~waits)
    woken = []
    for part, kind in session.execute(
        ready.order_by(Part.id).with_for_update(of=Part, key_share=True, skip_locked=True)
    ).all():
        if try_lock(session, Lock.JOB_PART, part.id):
            part.wake_at = at + LEASE
            woken.append((part.id, KINDS[kind].lane))
    return woken
