"""Does in this process what the scheduler and the workers do."""

from sqlalchemy import select

from forewarn_backend.core.database import now, transaction
from forewarn_backend.datasets.silence import mark_silent_feeds
from forewarn_backend.jobs import execution as job_execution
from forewarn_backend.jobs.due import parts_to_wake
from forewarn_backend.notices.announcing import announce_due
from forewarn_backend.notify import delivering, outbox
from forewarn_backend.repairs import map_alerts
from forewarn_backend.runs import due, execution
from forewarn_backend.runs.correcting import announce_corrections
from forewarn_backend.runs.tables import SavedRun
from forewarn_backend.sources import fetching
from forewarn_backend.studies.due import queue_due_studies


def ready_parts(at=None):
    """The id and lane of each part of a job that a tick at `at` would wake."""
    with transaction() as session:
        queue_due_studies(session, at or now())
        return parts_to_wake(session, at or now())


def work(at=None, *, jobs=True):
    """Until nothing is due at `at`. Returns the number of runs."""
    done = 0
    with transaction() as session:
        sources = fetching.sources_to_wake(session, at or now())
    for source_id in sources:
        fetching.execute(source_id)
    while True:
        with transaction() as session:
            mark_silent_feeds(session, at or now())
            announce_due(session, at or now())
            due.queue_due_runs(session, at or now())
            announce_corrections(session, at or now())
            runs = due.runs_to_wake(session, at or now())
        with transaction() as session:
            map_alerts.settle(session, at or now())
        for run_id, _ in runs:
            execution.execute(run_id)
        done += len(runs)
        if not runs:
            break
    while jobs and (parts := ready_parts(at)):
        for part_id, _ in parts:
            job_execution.execute(part_id)
    _deliver()
    return done


def work_on_new_periods():
    """As if every worker for history were busy."""
    with transaction() as session:
        due.queue_due_runs(session, now())
        runs = session.scalars(select(SavedRun.id).filter_by(finished_at=None, in_history=False))
        runs = runs.all()
    for run_id in runs:
        execution.execute(run_id)
    with transaction() as session:
        announce_due(session, now())
    _deliver()


def _deliver():
    with transaction() as session:
        webhooks = outbox.webhooks_with_work(session, now())
    for webhook_id in webhooks:
        delivering.deliver_due(webhook_id)
