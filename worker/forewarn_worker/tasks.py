"""Each task is safe to lose and safe to repeat."""

from uuid import UUID

from forewarn_backend.bulletins.due import queue_due_bulletins
from forewarn_backend.core import disk
from forewarn_backend.core.database import Lock, now, transaction, try_lock
from forewarn_backend.datasets.silence import mark_silent_feeds
from forewarn_backend.digests.due import queue_due_digests
from forewarn_backend.jobs import due as jobs_due
from forewarn_backend.jobs import execution as job_execution
from forewarn_backend.notices.announcing import announce_due
from forewarn_backend.notify import delivering, outbox
from forewarn_backend.operations import heartbeats, retention
from forewarn_backend.repairs import map_alerts
from forewarn_backend.runs import due, execution, sharing
from forewarn_backend.runs.correcting import announce_corrections
from forewarn_backend.sources import fetching
from forewarn_backend.studies.due import queue_due_studies
from forewarn_backend.work import lanes
from forewarn_backend.work.attempts import LEASE
from forewarn_worker.app import TICK_SECONDS, app


def tick() -> None:
    with transaction() as session:
        if not try_lock(session, Lock.TICK):
            return
        mark_silent_feeds(session, now())
        announce_due(session, now())
        due.queue_due_runs(session, now())
        announce_corrections(session, now())
        runs = due.runs_to_wake(session, now())
        webhooks = outbox.webhooks_with_work(session, now())
    # Unclaimed messages expire, since a later tick sends another.
    has_room = not disk.is_full()  # without it, only what is small and urgent goes on
    for run_id, lane in runs:
        if has_room or lane == lanes.LIVE:
            _run.apply_async([str(run_id)], queue=lane, expires=LEASE.total_seconds())
    for webhook_id in webhooks:
        _deliver.apply_async([webhook_id], queue=lanes.QUICK, expires=10)
    # Apart and afterwards, so that a fault here cannot hold up a run or a delivery.
    if has_room:
        _wake_jobs()
        _wake_sources()
        _wake_helpers()
    with transaction() as session:
        map_alerts.settle(session, now())
    with transaction() as session:
        queue_due_digests(session, now())
    heartbeats.beat(heartbeats.SCHEDULER)  # last, so that a tick which keeps failing is noticed


def _wake_jobs() -> None:
    with transaction() as session:
        if not try_lock(session, Lock.TICK, 1):
            return
        queue_due_studies(session, now())
        queue_due_bulletins(session, now())
        parts = jobs_due.parts_to_wake(session, now())
    for part_id, lane in parts:
        _work.apply_async([part_id], queue=lane, expires=LEASE.total_seconds())


def _wake_sources() -> None:
    with transaction() as session:
        sources = fetching.sources_to_wake(session, now())
    for source_id in sources:
        _fetch.apply_async([source_id], queue=lanes.LONG, expires=LEASE.total_seconds())


def _wake_helpers() -> None:
    """Only for workers that have nothing else to do."""
    with transaction() as session:
        runs = sharing.runs_to_help(session)
    if runs and not heartbeats.has_backlog(lanes.LONG):
        for run_id in runs:
            _help.apply_async([str(run_id)], queue=lanes.LONG, expires=2 * TICK_SECONDS)


def run(run_id: str) -> None:
    execution.execute(UUID(run_id))
    # In the long lane, where it holds up no live run.
    _prepare.apply_async([run_id], queue=lanes.LONG, expires=600)


def help_with(run_id: str) -> None:
    """A stretch at a time. For the next it goes to the back of the queue, behind other work."""
    if sharing.help_with(UUID(run_id)):
        _help.apply_async([run_id], queue=lanes.LONG, expires=2 * TICK_SECONDS)


def prepare(run_id: str) -> None:
    execution.prepare_next(UUID(run_id))


app.task(name="forewarn.tick")(tick)
app.task(name="forewarn.prune")(retention.prune)
_run = app.task(name="forewarn.run")(run)
_prepare = app.task(name="forewarn.prepare")(prepare)
_help = app.task(name="forewarn.help")(help_with)
_work = app.task(name="forewarn.work")(job_execution.execute)
_fetch = app.task(name="forewarn.fetch")(fetching.execute)
_deliver = app.task(name="forewarn.deliver")(delivering.deliver_due)
