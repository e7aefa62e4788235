"""Asks how firm an alert's cluster is."""

from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn.data.results import Cluster
from forewarn.stability.rescan import MAPS
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts import state
from forewarn_backend.core.database import Lock, wait_for_lock
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts.service import Read, still_sound
from forewarn_backend.jobs import service as jobs
from forewarn_backend.jobs.schemas import JobOut
from forewarn_backend.jobs.tables import Job

KIND = "stability"


def request(session: Session, actor: Actor, alert_id: UUID, *, retry: bool = False) -> JobOut:
    """The check of the alert as it now stands, which is started unless there is one.

    Any reader may ask, since an alert has only one. With `retry`, one that stopped starts again.
    """
    alert = alerts.find(session, actor, alert_id)
    if alert.monitor is None:
        raise ConflictError("This alert comes from a study, so it has no cluster to rescan.")
    found = state.loaded(alert.state)
    if found.ended_because == "corrected":
        raise ConflictError("This alert was withdrawn, so it has no cluster to rescan.")
    cluster = found.headline
    if cluster.rule:
        raise ConflictError("This alert comes from a rule, so it has no cluster to rescan.")
    if not alert.dataset.has_map:
        raise ConflictError("This dataset has no map, so its alerts have no edges to check.")
    if alert.superseded:
        raise ConflictError(
            "The monitor's present settings do not find this alert, so it has no firm core."
        )
    settings = {
        "maps": MAPS,
        "time": alert.dataset.calendar.label(cluster.end),
        "direction": cluster.direction,
        "map_wide": cluster.map_wide,
        "locations": list(cluster.locations),
    } | ({"stream": cluster.stream} if cluster.stream else {})
    audit.skip(session)  # opening an alert asks for this, and that is only looking
    wait_for_lock(session, Lock.STABILITY, alert.id)
    job = session.scalar(select(Job).where(Job.alert_id == alert.id))
    stopped = job is not None and job.finished_at and not job.summary
    if (
        job is None
        or job.settings != settings
        or _is_corrected(session, job, cluster)
        or (retry and stopped)
    ):
        session.execute(delete(Job).where(Job.alert_id == alert.id))
        job = jobs.new(actor, KIND, alert.dataset, settings)
        job.monitor, job.alert_id = alert.monitor, alert.id
        jobs.start(session, job, [{}])
    return jobs.in_full(job, actor)


def _is_corrected(session: Session, job: Job, cluster: Cluster) -> bool:
    """Whether the counts of its span have changed since the check was asked for."""
    read = Read(job.revision, cluster.start, cluster.end)
    return not still_sound(session, job.dataset, {cluster.end: read})
