"""The alert of a scheduled exceedance study: open while any area is over the chosen probability."""

from uuid import UUID, uuid4

import numpy as np
from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Alert, Event
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.results import Cluster, EndReason
from forewarn.studies.results import StudyResult, percent
from forewarn_backend.alerts import notifying, state
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.jobs.tables import Job, StudySchedule

_MOST_NAMES = 3


def follow(
    session: Session, job_id: int, result: StudyResult, counts: Panel, locations: Locations
) -> None:
    """A fit that has not converged neither raises an alert nor ends one."""
    if (job := session.get(Job, job_id)) is None:
        return
    # The schedule before the job, in the order in which a change to the schedule locks them.
    query = select(StudySchedule).where(StudySchedule.id == job.schedule_id)
    schedule = session.scalar(query.with_for_update(of=StudySchedule, key_share=True))
    if schedule is None or schedule.alert_above is None or not result.converged:
        return
    row = _open_alert(session, schedule)
    if any(area.flagged for area in result.areas):
        cluster = _cluster(job, result, counts, locations)
        row, event = _carried_on(session, schedule, row, cluster)
        row.summary = _sentence(result)
        if event is not None:
            job.kept = True
            notifying.announce(session, row, event, now())
    elif row is not None:
        latest = counts.at_locations(state.loaded(row.state).latest.locations).values[-1]
        if np.isnan(latest).mean() <= 0.5:  # silence is no sign that it is over
            # A second fit of the period in which it opened is one on corrected counts.
            _resolve(
                session, row, counts.last, "corrected" if row.opened == counts.last else "subsided"
            )


def withdraw(session: Session, schedule: StudySchedule) -> None:
    """End the open alert of a schedule that no longer follows it."""
    if (row := _open_alert(session, schedule)) is not None:
        _resolve(session, row, state.loaded(row.state).latest.end, "monitor_changed")


def raised_by(schedule: StudySchedule) -> tuple[ColumnElement[bool], ...]:
    return SavedAlert.dataset_id == schedule.dataset_id, SavedAlert.study == schedule.name


def _open_alert(session: Session, schedule: StudySchedule) -> SavedAlert | None:
    return session.scalar(
        select(SavedAlert).where(*raised_by(schedule), SavedAlert.resolved.is_(None))
    )


def _carried_on(
    session: Session, schedule: StudySchedule, row: SavedAlert | None, cluster: Cluster
) -> tuple[SavedAlert, Event | None]:
    """Only an area that nobody has been told of is worth another notification."""
    if row is None:
        row = SavedAlert(
            public_id=uuid4(),
            dataset=schedule.dataset,
            study=schedule.name,
            opened=cluster.end,
            state=state.dumped(Alert([cluster], cluster, cluster)),
            summary="",
            announced=True,
            kept=True,
            superseded=False,
        )
        session.add(row)
        session.flush()
        return row, "opened"
    alert = state.loaded(row.state)
    if wider := not alert.notified_locations.issuperset(cluster.locations):
        alert.notified.append(cluster)
    alert.peak = alert.latest = cluster
    row.state = state.dumped(alert)
    return row, "updated" if wider else None


def _resolve(session: Session, row: SavedAlert, period: int, why: EndReason) -> None:
    alert = state.loaded(row.state)
    alert.resolved = row.resolved = period
    alert.ended_by = why
    row.state = state.dumped(alert)
    study = UUID(alert.latest.details["study"])  # the alert links to it from now on
    session.execute(update(Job).where(Job.public_id == study).values(kept=True))
    notifying.announce(session, row, "resolved", now())


def _cluster(job: Job, result: StudyResult, counts: Panel, locations: Locations) -> Cluster:
    """The flagged areas' latest counts, against the counts that would put each on the threshold."""
    flagged = [area for area in result.ranked if area.flagged]
    limits = np.full(len(locations), float(result.details["threshold"]))
    if per_people := result.settings.per_people:
        limits *= locations.properties["population"] / per_people
    latest = counts.values[-1, 0]
    known = np.array([area.flagged for area in result.areas]) & ~np.isnan(latest)
    return Cluster(
        locations=tuple(area.location for area in flagged),
        start=counts.last,
        end=counts.last,
        direction="busier",
        observed=float(latest[known].sum()),
        expected=round(float(limits[known].sum()), 4),
        llr=0,
        details={
            "study": str(job.public_id),
            "probability": flagged[0].probability,
            "streams": list(counts.streams),
        },
    )


def _sentence(result: StudyResult) -> str:
    flagged = [area for area in result.ranked if area.flagged]
    places = ", ".join(area.name for area in flagged[:_MOST_NAMES])
    if (more := len(flagged) - _MOST_NAMES) > 0:
        places += f" and {more:,} more"
    lowest, highest = (percent(area.probability) for area in (flagged[-1], flagged[0]))
    chance = highest if lowest == highest else f"{lowest} to {highest}"
    return f"{places}: {chance} likely to be {result.outcome}"
