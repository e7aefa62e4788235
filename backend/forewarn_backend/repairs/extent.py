"""Fits a dataset's span and streams to the counts that it still has."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.data.series import is_stream
from forewarn_backend.alerts.renaming import follow_streams
from forewarn_backend.counts import store
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.jobs.tables import StudySchedule
from forewarn_backend.repairs.emptying import start_over
from forewarn_backend.repairs.references import users_of


def refit(session: Session, dataset: Dataset) -> None:
    """An empty stream stays while something watches it, so that its alerts can be withdrawn."""
    first, last, numbers = store.extent(session, dataset)
    if dataset.has_counts and not numbers:
        start_over(session, dataset)
    dataset.first_period, dataset.last_period = first, last
    # A schedule that has studied a period which is gone would wait for the counts to reach it.
    for schedule in session.scalars(select(StudySchedule).filter_by(dataset_id=dataset.id)):
        if last is None or (schedule.period or last) > last:
            schedule.period = None
    before = dataset.streams
    dataset.streams = [
        stream
        for number, stream in enumerate(dataset.all_streams)
        if (number in numbers and is_stream(stream))
        or (numbers and stream in dataset.streams and users_of(session, dataset, stream))
    ]
    follow_streams(session, dataset, before, {})
